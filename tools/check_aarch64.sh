#!/usr/bin/env bash
# Cross-compiles csrc/ for aarch64. Under qemu, its results must have this machine's bits.
set -euo pipefail
mkdir -p build/cross
flags=(-std=c11 -O3 -ffp-contract=off -Wall -Wextra -Werror -Icsrc)
cross=${CROSS_CC:-aarch64-linux-gnu-gcc}
program=(-static csrc/primitives.c csrc/dispatch.c tools/checksum.c -lm)
"$cross" "${flags[@]}" -DUNSPIKE_NEON -c csrc/primitives.c -o build/cross/neon.o
"$cross" "${flags[@]}" -DUNSPIKE_ARM build/cross/neon.o "${program[@]}" -o build/cross/neon
"$cross" "${flags[@]}" "${program[@]}" -o build/cross/portable
echo "csrc/ builds for aarch64"
if command -v qemu-aarch64 >/dev/null; then
    "${CC:-cc}" "${flags[@]}" "${program[@]}" -o build/cross/native
    build/cross/native >build/cross/wanted
    qemu-aarch64 build/cross/neon | diff - build/cross/wanted
    qemu-aarch64 build/cross/portable | diff - build/cross/wanted
    echo "and gives the same bits as here, with NEON and without"
fi
