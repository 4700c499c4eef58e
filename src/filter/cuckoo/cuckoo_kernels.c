/* Cuckoo filter look-ups: both buckets are fetched ahead, and compared without a branch. */
#include "base/simd.h"
#include "filter/cuckoo/cuckoo_stash.h"

/* Buckets are prefetched this many keys before they are compared. It is a power of two. */
enum { AHEAD = 32 };

/* The width at a rate of 1%, which gets a loop with its constants folded in. */
enum { USUAL_WIDTH = 10 };

/* The last byte that a look-up loads of a bucket. A wide one's second word starts up to 6 bytes in. */
enum { NARROW_LAST_BYTE = 7, WIDE_LAST_BYTE = 6 + 7 };

typedef struct {
    const kf_shard *shard;
    uint64_t fingerprint;
    uint64_t bits[2]; /* Where its buckets start. */
} probe;

KF_INLINE void start_probe(const kf_filter *filter, kf_cf table, uint64_t hash, probe *out)
{
    const kf_shard *shard = &filter->shards[kf_top_bits(hash, filter->spec.shard_bits)];
    table.pairs = shard->parameters[KF_SLOTS_RANGE];
    kf_cf_key key = kf_cf_key_of(&table, hash, filter->spec.shard_bits);
    uint64_t other = kf_cf_other_bucket(&table, 2 * key.pair, key.fingerprint);
    *out = (probe){
        shard, key.fingerprint, {kf_cf_bucket_bit(&table, 2 * key.pair), kf_cf_bucket_bit(&table, other)}};
    for (int choice = 0; choice < 2; choice++) {
        const uint8_t *bucket = shard->data + out->bits[choice] / 8;
        kf_prefetch(bucket);
        kf_prefetch(bucket + (table.width > KF_CF_NARROW ? WIDE_LAST_BYTE : NARROW_LAST_BYTE));
    }
}

static __attribute__((noinline)) bool is_stashed(const kf_shard *shard, uint64_t hash, unsigned shard_bits)
{
    kf_cf table = kf_cf_open(shard);
    return kf_cf_stash_holds(shard, kf_cf_key_of(&table, hash, shard_bits));
}

/* The filter is a copy, which stays in registers: each store to `hits` might change the original. */
KF_INLINE void look_up(kf_filter filter, const uint64_t *hashes, size_t size, uint8_t *hits, unsigned width)
{
    kf_cf table = kf_cf_shape(width);
    probe ring[AHEAD];
    for (size_t i = 0; i < size && i < AHEAD; i++)
        start_probe(&filter, table, hashes[i], &ring[i]);
    for (size_t i = 0; i < size; i++) {
        probe *key = &ring[i % AHEAD];
        table.data = key->shard->data;
        bool hit = (kf_cf_matches(&table, key->bits[0], key->fingerprint) |
                    kf_cf_matches(&table, key->bits[1], key->fingerprint)) != 0;
        if (kf_cf_stashed(key->shard) > 0)
            hit |= is_stashed(key->shard, hashes[i], filter.spec.shard_bits);
        hits[i] = hit;
        if (i + AHEAD < size)
            start_probe(&filter, table, hashes[i + AHEAD], key);
    }
}

static void contains(const kf_filter *filter, const uint64_t *hashes, size_t size, uint8_t *hits)
{
    if (size == 0)
        return;
    unsigned width = kf_slots_filter_bits(filter, hashes[0]);
    if (width == USUAL_WIDTH)
        look_up(*filter, hashes, size, hits, USUAL_WIDTH);
    else
        look_up(*filter, hashes, size, hits, width);
}

const kf_cuckoo_kernels KF_KERNEL(kf_cuckoo_lookups) = {contains};
