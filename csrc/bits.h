/* The places of the lowest and highest set bit of a word that is not zero, and how many are set. */
#ifndef UNSPIKE_BITS_H
#define UNSPIKE_BITS_H

#include <stdint.h>

#ifdef _MSC_VER
#include <intrin.h>
static inline int lowest_bit(uint64_t word)
{
    unsigned long place;
    _BitScanForward64(&place, word);
    return (int)place;
}
static inline int highest_bit(uint64_t word)
{
    unsigned long place;
    _BitScanReverse64(&place, word);
    return (int)place;
}
static inline int bits_set(uint64_t word)
{
    int total = 0;
    for (; word; word &= word - 1)
        total++;
    return total;
}
#else
static inline int bits_set(uint64_t word) { return __builtin_popcountll(word); }
static inline int lowest_bit(uint64_t word) { return __builtin_ctzll(word); }
static inline int highest_bit(uint64_t word) { return 63 - __builtin_clzll(word); }
#endif

#endif
