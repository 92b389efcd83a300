#!/usr/bin/env bash
# Compiles csrc/ and every kernel for macOS and Windows, with Zig's Clang. Nothing is linked or run.
# Usage, after make build: check_systems.sh PYTHON
set -euo pipefail
python=$1
work=build/cross/systems
rm -rf $work
mkdir -p $work

# This Python's headers stand in for theirs. Windows has a 32-bit long, and no POSIX.
cp -r "$("$python" -c 'import sysconfig; print(sysconfig.get_path("include"))')" $work/macos
cp -r $work/macos $work/windows
sed -i -E '/define (HAVE_(UNISTD|PTHREAD|SYS_[A-Z]+|ALLOCA)_H|_POSIX_[A-Z_]+|_XOPEN_[A-Z_]+) /d
    s/(define (SIZE|ALIGN)OF_LONG) 8/\1 4/; s/(define SIZEOF_WCHAR_T) 4/\1 2/' $work/windows/pyconfig.h
printf '#define %s\n' MS_WINDOWS MS_WIN64 NT_THREADS >>$work/windows/pyconfig.h
sed -i -E '/define _(POSIX_C|XOPEN)_SOURCE/d' $work/macos/pyconfig.h

for target in aarch64-macos x86_64-macos x86_64-windows-gnu; do
    compile=("$python" -m ziglang cc -target "$target" -std=c11 -O0 -fno-sanitize=undefined -Icsrc -c)
    if [[ $target == aarch64* ]]; then
        variants=(-DUNSPIKE_ARM -DUNSPIKE_NEON)
    else
        variants=(-DUNSPIKE_X86 "-DUNSPIKE_AVX2 -mcpu=x86_64_v3" "-DUNSPIKE_AVX512 -mcpu=x86_64_v4")
    fi
    "${compile[@]}" "${variants[0]}" csrc/dispatch.c -o $work/out.o
    for variant in "${variants[@]}"; do
        # shellcheck disable=SC2086
        "${compile[@]}" $variant -Wall -Werror csrc/primitives.c -o $work/out.o
    done
    system=$(cut -d- -f2 <<<"$target")
    for source in build/meson/src/unspike/_kernels/*.c; do
        "${compile[@]}" -w -I"$work/$system" "$source" -o $work/out.o
    done
    echo "the kernels compile for $target"
done
