/* Fresh bits from a hash whose own bits are already spent on its shard and place. */
#ifndef KF_FILTER_MIX_H
#define KF_FILTER_MIX_H

#include "base/bits.h"

/* Odd, and a good multiplier for a congruential sequence. */
#define KF_MIX_MULTIPLIER 0xd1342543de82ef95U

/* A bijection in which every bit of the value reaches every bit of the result. */
KF_INLINE uint64_t kf_mix(uint64_t value)
{
    value = (value ^ value >> 32) * KF_MIX_MULTIPLIER;
    value = (value ^ value >> 32) * KF_MIX_MULTIPLIER;
    return value ^ value >> 32;
}

#endif
