#!/usr/bin/env bash
# Cross-compiles csrc/ for aarch64. Under qemu, its results must have this machine's bits.
set -euo pipefail
mkdir -p build/cross
flags=(-std=c11 -O3 -ffp-contract=off -Wall -Wextra -Werror -static -Icsrc
    csrc/primitives.c csrc/dispatch.c tools/checksum.c -lm)
"${CROSS_CC:-aarch64-linux-gnu-gcc}" "${flags[@]}" -o build/cross/aarch64
echo "csrc/ builds for aarch64"
if command -v qemu-aarch64 >/dev/null; then
    "${CC:-cc}" "${flags[@]}" -o build/cross/native
    diff <(qemu-aarch64 build/cross/aarch64) <(build/cross/native)
    echo "and gives the same bits as here"
fi
