/* The layout of an `exact` shard, which its builder and its readers share: see docs/format/exact.md. */
#pragma once

#include "filter/filter.h"
#include "filter/mix.h"

/* The shard's parameters. */
enum { KF_EXACT_BUCKETS, KF_EXACT_KEYS, KF_EXACT_COUNT_BITS, KF_EXACT_LARGE_COUNTS };

enum {
    KF_EXACT_SLOTS = 8,
    KF_EXACT_LOAD_PERCENT = 96,
    KF_EXACT_MAX_COUNT_BITS = 56,
    /* A bucket is a header byte, the low byte (tag) of each slot's remainder, and their other bits. */
    KF_EXACT_TAGS_AT = 1,
    KF_EXACT_FIELDS_AT = KF_EXACT_TAGS_AT + KF_EXACT_SLOTS,
    KF_EXACT_TAG_BITS = 8,
    /* The header's low four bits count the keys that are at home, and its high four the slots in use. A full
     * bucket needs only the top one of those, which leaves three for the flags of kf_exact_moved_flag. */
    KF_EXACT_USED_SHIFT = 4,
    KF_EXACT_MOVED_FLAGS = 3,
};

#define KF_EXACT_MAX_BUCKETS UINT32_MAX

/* A count that its slot's field is too narrow for. */
typedef struct {
    uint64_t slot;
    uint64_t count;
} kf_large_count;

typedef struct {
    uint64_t buckets;
    unsigned shard_bits;
    unsigned remainder_bits; /* The low bits of a hash, which tell apart the keys of one home bucket. */
} kf_exact_shape;

KF_INLINE kf_exact_shape kf_exact_shape_of(unsigned shard_bits, uint64_t buckets)
{
    return (kf_exact_shape){buckets, shard_bits, (unsigned)__builtin_clzll(buckets) + 1 - shard_bits};
}

KF_INLINE uint64_t kf_exact_remainder(kf_exact_shape shape, uint64_t hash)
{
    return hash & UINT64_MAX >> (64 - shape.remainder_bits);
}

KF_INLINE uint64_t kf_exact_home(kf_exact_shape shape, uint64_t hash)
{
    return kf_scale(hash << shape.shard_bits, shape.buckets);
}

/* How far a key's second bucket is from its home. The remainder alone decides, so there is a way back. */
KF_INLINE uint64_t kf_exact_distance(kf_exact_shape shape, uint64_t hash)
{
    return kf_scale(kf_mix(kf_exact_remainder(shape, hash)), shape.buckets);
}

KF_INLINE uint64_t kf_exact_second(kf_exact_shape shape, uint64_t hash)
{
    uint64_t bucket = kf_exact_home(shape, hash) + kf_exact_distance(shape, hash);
    return bucket < shape.buckets ? bucket : bucket - shape.buckets;
}

/* A full bucket's header has three flags, each for a third of the tags, that say that such a key may
 * have moved out. They spare most misses the second bucket. */
KF_INLINE unsigned kf_exact_moved_flag(uint64_t hash)
{
    uint64_t third = (hash & 0xff) * KF_EXACT_MOVED_FLAGS >> KF_EXACT_TAG_BITS;
    return 1U << KF_EXACT_USED_SHIFT << third;
}

/* Eight remainders take `remainder_bits` bytes, and the header takes one. */
KF_INLINE uint64_t kf_exact_bucket_at(kf_exact_shape shape, uint64_t bucket)
{
    return bucket * (shape.remainder_bits + 1);
}

KF_INLINE uint64_t kf_exact_counts_at(kf_exact_shape shape)
{
    return kf_exact_bucket_at(shape, shape.buckets);
}

/* The gap lets the last field be read as a whole word. */
KF_INLINE uint64_t kf_exact_large_counts_at(kf_exact_shape shape, uint64_t count_bits)
{
    return kf_round_up(kf_exact_counts_at(shape) + shape.buckets * count_bits + sizeof(uint64_t),
                       sizeof(uint64_t));
}

KF_MUST_USE kf_status kf_exact_build(const kf_filter_spec *spec, const kf_keys *keys, kf_buffer *scratch,
                                     kf_shard *shard, kf_error *err);
