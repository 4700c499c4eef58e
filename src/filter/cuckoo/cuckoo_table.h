/* A cuckoo filter's table, and how to find things in it. Private to the cuckoo*.c files.
 *
 * Buckets come in pairs. A key may lie in the even bucket of its own pair, or in the odd bucket of a pair
 * that is further on by a distance that its fingerprint gives, so the table may have any size. Copies that
 * fit in neither are counted in the stash: a hash table after the buckets, which most shards do not need. */
#pragma once

#include "filter/mix.h"
#include "filter/slots.h"

enum {
    KF_CF_BUCKET_SLOTS = 4,
    KF_CF_PAIR_SLOTS = 8,
    KF_CF_NARROW = 16, /* Up to this width, one word holds a whole bucket. */
    KF_CF_PADDING = 8, /* Bytes after the last bucket, which a word at its last slot reaches into. */
};

typedef struct {
    uint8_t *data;
    uint64_t pairs;
    unsigned width;
    kf_slot_lanes lanes; /* Of a bucket, or of half a wide one. */
} kf_cf;

/* All that the filter knows of a key. */
typedef struct {
    uint64_t pair;
    uint64_t fingerprint; /* Never 0, which marks an empty slot. */
} kf_cf_key;

KF_INLINE kf_cf kf_cf_shape(unsigned width)
{
    return (kf_cf){.width = width,
                   .lanes = width > KF_CF_NARROW ? kf_slot_lanes_of(width, KF_CF_BUCKET_SLOTS / 2)
                                                 : kf_slot_lanes_of(width, KF_CF_BUCKET_SLOTS)};
}

KF_INLINE kf_cf kf_cf_open(const kf_shard *shard)
{
    kf_cf table = kf_cf_shape(kf_slots_stored_bits(shard));
    table.data = shard->data;
    table.pairs = shard->parameters[KF_SLOTS_RANGE];
    return table;
}

/* The size of the buckets with their padding, which is also where the stash starts. */
KF_INLINE uint64_t kf_cf_bucket_bytes(uint64_t pairs, unsigned width)
{
    return kf_round_up(pairs * width + KF_CF_PADDING, KF_SHARD_ALIGNMENT);
}

KF_INLINE uint64_t kf_cf_stashed(const kf_shard *shard)
{
    return shard->parameters[KF_SLOTS_SHAPE] >> KF_SLOTS_SHAPE_SHIFT;
}

KF_INLINE kf_cf_key kf_cf_key_of(const kf_cf *table, uint64_t hash, unsigned shard_bits)
{
    kf_u128 scaled = (kf_u128)(hash << shard_bits) * table->pairs;
    return (kf_cf_key){(uint64_t)(scaled >> 64),
                       1 + kf_scale((uint64_t)scaled, ((uint64_t)1 << table->width) - 1)};
}

KF_INLINE uint64_t kf_cf_other_bucket(const kf_cf *table, uint64_t bucket, uint64_t fingerprint)
{
    uint64_t distance = kf_scale(kf_mix(fingerprint), table->pairs);
    uint64_t pair = bucket / 2 + (bucket % 2 ? table->pairs - distance : distance);
    /* The minimum is pair % pairs without a division: the difference wraps around unless it is the answer. */
    return 2 * KF_MIN(pair, pair - table->pairs) + 1 - bucket % 2;
}

KF_INLINE uint64_t kf_cf_bucket_bit(const kf_cf *table, uint64_t bucket)
{
    return bucket * KF_CF_BUCKET_SLOTS * table->width;
}

/* Applies kf_slot_matches to the bucket at `bit`. The second half of a wide bucket gives the high word. */
KF_INLINE kf_u128 kf_cf_matches(const kf_cf *table, uint64_t bit, uint64_t value)
{
    uint64_t front = kf_slot_matches(table->lanes, kf_bits_from(table->data, bit), value);
    if (table->width <= KF_CF_NARROW)
        return front;
    uint64_t back = kf_slot_matches(table->lanes, kf_bits_from(table->data, bit + 2 * table->width), value);
    return (kf_u128)back << 64 | front;
}

typedef struct {
    void (*contains)(const kf_filter *filter, const uint64_t *hashes, size_t size, uint8_t *hits);
} kf_cuckoo_kernels;

KF_DECLARE_KERNELS(kf_cuckoo_kernels, kf_cuckoo_lookups);
