/* Fields packed without gaps, lowest bit first. A field is reached by one unaligned word at its first
 * byte, so it is at most KF_MAX_FIELD_BITS wide and those 8 bytes must lie within the table. */
#pragma once

#include "base/bits.h"

enum { KF_MAX_FIELD_BITS = 64 - 7 }; /* A field may start 7 bits into its first byte. */

KF_INLINE uint64_t kf_field_get(const uint8_t *table, uint64_t bit, unsigned width)
{
    return kf_bits_from(table, bit) & (((uint64_t)1 << width) - 1);
}

/* `value` must fit the width. */
KF_INLINE void kf_field_set(uint8_t *table, uint64_t bit, unsigned width, uint64_t value)
{
    uint64_t mask = (((uint64_t)1 << width) - 1) << bit % 8;
    kf_store64(table + bit / 8, (kf_load64(table + bit / 8) & ~mask) | value << bit % 8);
}
