/* Small integer helpers. */
#pragma once

#include <stdint.h>
#include <string.h>

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__ || __SIZEOF_POINTER__ != 8
#error "kmerfilt queries its files in place, and needs a 64-bit little-endian machine"
#endif

#define KF_INLINE static inline __attribute__((always_inline))
#define KF_MIN(a, b) ((a) < (b) ? (a) : (b))
#define KF_MAX(a, b) ((a) > (b) ? (a) : (b))
#define KF_COUNT_OF(array) (sizeof(array) / sizeof((array)[0]))
#define KF_KIB ((uint64_t)1 << 10)
#define KF_MIB ((uint64_t)1 << 20)

__extension__ typedef unsigned __int128 kf_u128;

KF_INLINE uint64_t kf_load64(const void *at)
{
    uint64_t value;
    memcpy(&value, at, sizeof value);
    return value;
}

KF_INLINE void kf_store64(void *at, uint64_t value)
{
    memcpy(at, &value, sizeof value);
}

/* The bits from number `bit` on, lowest first. At least 57 of them come from the data. */
KF_INLINE uint64_t kf_bits_from(const uint8_t *data, uint64_t bit)
{
    return kf_load64(data + bit / 8) >> bit % 8;
}

/* Starts to fetch a line of a large table, into the second-level cache: that can have many more misses
 * under way than the first. */
KF_INLINE void kf_prefetch(const void *at)
{
    __builtin_prefetch(at, 0, 2);
}

/* Maps a uniform 64-bit value onto [0, range), by its top bits and in order. */
KF_INLINE uint64_t kf_scale(uint64_t value, uint64_t range)
{
    return (uint64_t)((kf_u128)value * range >> 64);
}

/* The top `bits` bits of a value, for 0 to 63 bits. */
KF_INLINE uint64_t kf_top_bits(uint64_t value, unsigned bits)
{
    return value >> 1 >> (63 - bits);
}

/* The lowest `bits` bits set, for 0 to 64 bits. */
KF_INLINE uint64_t kf_low_mask(unsigned bits)
{
    return bits < 64 ? ((uint64_t)1 << bits) - 1 : UINT64_MAX;
}

/* Outside the kernels, __builtin_popcountll is a call on x86-64. */
KF_INLINE uint64_t kf_count_bits(uint64_t x)
{
    x -= x >> 1 & 0x5555555555555555U;
    x = (x & 0x3333333333333333U) + (x >> 2 & 0x3333333333333333U);
    return ((x + (x >> 4)) & 0x0f0f0f0f0f0f0f0fU) * 0x0101010101010101U >> 56;
}

KF_INLINE uint64_t kf_div_up(uint64_t value, uint64_t divisor)
{
    return value / divisor + (value % divisor != 0);
}

KF_INLINE uint64_t kf_round_up(uint64_t value, uint64_t multiple)
{
    return kf_div_up(value, multiple) * multiple;
}

KF_INLINE uint64_t kf_add_saturating(uint64_t a, uint64_t b)
{
    return a + b < a ? UINT64_MAX : a + b;
}
