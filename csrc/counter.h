/* A counter that threads share. */
#ifndef UNSPIKE_COUNTER_H
#define UNSPIKE_COUNTER_H

#include <stdint.h>

#ifdef _MSC_VER
#include <intrin.h>
static inline int64_t counter_add(int64_t *c, int64_t n) { return _InterlockedExchangeAdd64(c, n); }
static inline int64_t counter_read(int64_t *c) { return *(volatile int64_t *)c; }
#else
static inline int64_t counter_add(int64_t *c, int64_t n) { return __atomic_fetch_add(c, n, __ATOMIC_RELAXED); }
static inline int64_t counter_read(int64_t *c) { return __atomic_load_n(c, __ATOMIC_RELAXED); }
#endif

#endif
