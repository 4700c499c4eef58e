/* For *_kernels.c files only: reading the four groups of slots that an equation covers. */
#pragma once

#include "base/simd.h"
#include "filter/static/bumped.h"

/* Bits of the slots that are summed at once. */
enum { COLUMNS = 8 };

/* Each group is read in whole vectors, of which the last ends with the group unless that is narrower. */
KF_INLINE uint64_t last_columns(uint64_t width)
{
    return KF_MAX(width, COLUMNS) - COLUMNS;
}

/* All the cache lines but the first. */
KF_INLINE void kf_prefetch_rest(const uint8_t *groups, uint64_t width)
{
    enum { CACHE_LINE = 64 };
    uint64_t bytes = sizeof(uint16_t) * ((KF_SPAN_GROUPS - 1) * width + last_columns(width) + COLUMNS);
    kf_prefetch(groups + bytes - 1);
    for (uint64_t line = CACHE_LINE; line < bytes; line += CACHE_LINE)
        kf_prefetch(groups + line);
}

KF_INLINE void kf_prefetch_groups(const uint8_t *groups, uint64_t width)
{
    kf_prefetch(groups);
    kf_prefetch_rest(groups, width);
}

typedef uint16_t columns __attribute__((vector_size(2 * COLUMNS), aligned(1), may_alias));

/* For the COLUMNS bits whose words start at `at`: a word each, whose parity is the XOR of the picked slots.
 */
KF_INLINE columns picked_words(const uint8_t *at, uint64_t width, uint64_t picks)
{
    columns sum = {0};
#if defined(KF_PATH_AVX2) || defined(KF_PATH_AVX512)
    /* The shuffle copies bytes 2 * group and 2 * group + 1 into every 16-bit lane. */
    __m128i words = _mm_cvtsi64_si128((long long)picks);
#define PICKS_OF(group) (columns) _mm_shuffle_epi8(words, _mm_set1_epi16((short)(0x0100 + 0x0202 * (group))))
#else
#define PICKS_OF(group) (uint16_t)(picks >> KF_GROUP_SLOTS * (group))
#endif
    for (unsigned group = 0; group < KF_SPAN_GROUPS; group++)
        sum ^= *(const columns *)(at + sizeof(uint16_t) * group * width) & PICKS_OF(group);
    return sum;
}

/* The parity of each word: those of `low` in the low byte, and those of `high` in the next. */
KF_INLINE unsigned parities(columns low, columns high)
{
    typedef uint8_t bytes __attribute__((vector_size(2 * COLUMNS)));
    low ^= low << 8;
    high ^= high << 8;
    /* The high byte of each word has its parity now. Shifting words then spills only into bits that are done
     * with, and leaves each byte's parity in its top bit. */
#if defined(KF_PATH_AVX2) || defined(KF_PATH_AVX512)
    columns both = (columns)_mm_packus_epi16((__m128i)(low >> 8), (__m128i)(high >> 8));
#else
    bytes packed;
    for (unsigned i = 0; i < COLUMNS; i++) {
        packed[i] = (uint8_t)(low[i] >> 8);
        packed[COLUMNS + i] = (uint8_t)(high[i] >> 8);
    }
    columns both = (columns)packed;
#endif
    both ^= both << 4;
    both ^= both << 2;
    both ^= both << 1;
#if defined(KF_PATH_AVX2) || defined(KF_PATH_AVX512)
    return (unsigned)_mm_movemask_epi8((__m128i)(bytes)both);
#else
    /* The product gathers the lowest bits of eight bytes into one. */
    const uint64_t gather = 0x0102040810204080U;
    packed = (bytes)both >> 7;
    return (unsigned)(kf_load64(&packed) * gather >> 56 |
                      kf_load64((const uint8_t *)&packed + 8) * gather >> 56 << 8);
#endif
}

/* The bits above `width` mean nothing. */
KF_INLINE uint64_t kf_picked_sum(const uint8_t *groups, uint64_t width, uint64_t picks)
{
    columns first = picked_words(groups, width, picks);
    if (width <= COLUMNS)
        return parities(first, first);
    uint64_t last = last_columns(width);
    unsigned ends = parities(first, picked_words(groups + sizeof(uint16_t) * last, width, picks));
    uint64_t sums = (ends & UINT8_MAX) | (uint64_t)(ends >> COLUMNS) << last;
    for (uint64_t bit = COLUMNS; bit < last; bit += COLUMNS) {
        columns middle = picked_words(groups + sizeof(uint16_t) * bit, width, picks);
        sums |= (uint64_t)(parities(middle, middle) & UINT8_MAX) << bit;
    }
    return sums;
}
