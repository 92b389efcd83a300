/* Eight double lanes, in one AVX-512 register, two of AVX2, four of NEON, or a plain array.
 *
 * Every back end has the same eight logical lanes and adds them up in the same order,
 * which is why all instruction sets return the same bits. */
#ifndef UNSPIKE_LANES_H
#define UNSPIKE_LANES_H

#include <float.h>
#include <math.h>
#include <stddef.h>
#include <stdint.h>

#define LANES 8

#if defined(UNSPIKE_AVX512)
#include "lanes_avx512.h"
#elif defined(UNSPIKE_AVX2)
#include "lanes_avx2.h"
#elif defined(UNSPIKE_NEON)
#include "lanes_neon.h"
#else
#include "lanes_portable.h"
#endif

#endif
