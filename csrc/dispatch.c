#include "primitives.h"

extern const unspike_primitives unspike_portable, unspike_neon;

#ifdef UNSPIKE_X86
extern const unspike_primitives unspike_avx2, unspike_avx512;

#ifdef _MSC_VER
#include <immintrin.h>
#include <intrin.h>

/* The processor must have the feature, and the system must save its registers. */
static int supports(int feature_bit, unsigned saved_state)
{
    int registers[4];
    __cpuid(registers, 0);
    if (registers[0] < 7)
        return 0;
    __cpuid(registers, 1);
    if (!(registers[2] >> 27 & 1) || (_xgetbv(0) & saved_state) != saved_state)
        return 0;
    __cpuidex(registers, 7, 0);
    return registers[1] >> feature_bit & 1;
}
#define HAS_AVX2 supports(5, 0x06)
#define HAS_AVX512 (supports(16, 0xe6) && supports(17, 0xe6) && supports(30, 0xe6))
#else
#define HAS_AVX2 __builtin_cpu_supports("avx2")
#define HAS_AVX512 \
    (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512bw"))
#endif
#endif

const unspike_primitives *unspike_instruction_set(int index)
{
#ifdef UNSPIKE_X86
    if (HAS_AVX512 && index-- == 0)
        return &unspike_avx512;
    if (HAS_AVX2 && index-- == 0)
        return &unspike_avx2;
#endif
#ifdef UNSPIKE_ARM
    if (index-- == 0) /* every aarch64 processor has it */
        return &unspike_neon;
#endif
    return index == 0 ? &unspike_portable : NULL;
}
