/* Remixing a hash. Its top bits have chosen the key's shard and position, so keys that lie together share
 * them, and further choices need bits that are independent of those. */
#pragma once

#include "base/bits.h"

/* It is odd, so multiplying by it loses no bits, and it suits a linear congruential generator. */
#define KF_MIX_MULTIPLIER 0xd1342543de82ef95U

/* A bijection in which every bit of the value reaches every bit of the result. */
KF_INLINE uint64_t kf_mix(uint64_t value)
{
    value = (value ^ value >> 32) * KF_MIX_MULTIPLIER;
    value = (value ^ value >> 32) * KF_MIX_MULTIPLIER;
    return value ^ value >> 32;
}
