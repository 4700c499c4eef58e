/* Looking a key up in an `exact` shard. For exact.c and its kernels only. */
#pragma once

#include "filter/bitfield.h"
#include "filter/exact/exact_table.h"

#if defined(__SSE2__)
#include <emmintrin.h>
#endif

enum { SLOTS = KF_EXACT_SLOTS, CHUNK = 1024 };

KF_INLINE kf_exact_shape shape_of(const kf_filter_spec *spec, const kf_shard *shard)
{
    return kf_exact_shape_of(spec->shard_bits, shard->parameters[KF_EXACT_BUCKETS]);
}

KF_INLINE unsigned slots_used(const uint8_t *bucket)
{
    return KF_MIN(bucket[0] >> KF_EXACT_USED_SHIFT, SLOTS);
}

KF_INLINE unsigned slots_at_home(const uint8_t *bucket)
{
    return bucket[0] & ((1U << KF_EXACT_USED_SHIFT) - 1);
}

KF_INLINE uint64_t remainder_in(const uint8_t *bucket, unsigned slot, unsigned remainder_bits)
{
    unsigned width = remainder_bits - KF_EXACT_TAG_BITS;
    return kf_field_get(bucket + KF_EXACT_FIELDS_AT, slot * width, width) << KF_EXACT_TAG_BITS |
           bucket[KF_EXACT_TAGS_AT + slot];
}

/* What it takes to search one of a key's two buckets. */
typedef struct {
    const uint8_t *bucket;
    uint64_t remainder;
    unsigned remainder_bits;
} probe;

KF_INLINE probe probe_for(const kf_filter_spec *spec, const kf_shard *shard, uint64_t hash, bool second)
{
    kf_exact_shape shape = shape_of(spec, shard);
    uint64_t bucket = second ? kf_exact_second(shape, hash) : kf_exact_home(shape, hash);
    return (probe){shard->data + kf_exact_bucket_at(shape, bucket), kf_exact_remainder(shape, hash),
                   shape.remainder_bits};
}

/* A bit for each slot whose tag is the key's. */
KF_INLINE unsigned slots_tagged(probe at)
{
    uint64_t tags = kf_load64(at.bucket + KF_EXACT_TAGS_AT);
#if defined(__SSE2__)
    __m128i equal = _mm_cmpeq_epi8(_mm_cvtsi64_si128((long long)tags), _mm_set1_epi8((char)at.remainder));
    return (unsigned)_mm_movemask_epi8(equal) & 0xff;
#else
    /* Each byte without a difference becomes 1, and the product gathers those into the top byte. */
    const uint64_t ones = 0x0101010101010101U, differences = tags ^ (at.remainder & 0xff) * ones;
    uint64_t equal = ~(differences | ((differences | ones << 7) - ones)) >> 7 & ones;
    return (unsigned)(equal * 0x0102040810204080U >> 56);
#endif
}

/* Whether the bucket holds the key, and in which slot. The first slot with the key's tag is tried
 * without a branch, since hits and misses come in no order; a second is rare. */
KF_INLINE bool search(probe at, bool second, unsigned *slot)
{
    unsigned own = (1U << slots_at_home(at.bucket)) - 1;
    unsigned candidates = slots_tagged(at) & (second ? ((1U << slots_used(at.bucket)) - 1) & ~own : own);
    bool found;
    do {
        *slot = (unsigned)__builtin_ctz(candidates | 1U << (SLOTS - 1));
        found = (candidates != 0) & (remainder_in(at.bucket, *slot, at.remainder_bits) == at.remainder);
        /* Drop the slot that was tried, or every slot if it held the key. */
        candidates &= (candidates - 1) & ((unsigned)found - 1);
    } while (candidates);
    return found;
}

KF_INLINE const kf_shard *shard_of(const kf_filter *filter, uint64_t hash)
{
    return &filter->shards[kf_top_bits(hash, filter->spec.shard_bits)];
}

typedef struct {
    /* For up to CHUNK hashes. `slots`, which may be null, gets the slot of each hit in its shard. */
    void (*find)(const kf_filter *filter, const uint64_t *hashes, size_t size, uint8_t *hits,
                 uint64_t *slots);
} kf_exact_kernels;

KF_DECLARE_KERNELS(kf_exact_kernels, kf_exacts);
