/* Scatters hashes to the shards of a group, as one pass of a radix partition does. Each thread keeps a bucket
 * for each shard, and locks the shard only while it flushes a full bucket into it. A shard then gets many
 * keys at a time, while its memory is in the cache. */
#pragma once

#include "index/format.h"

/* Takes keys of one shard, never on two threads at once for the same shard. Keys with counts are in
 * order; others come in any order, with repeats. */
typedef kf_status kf_key_sink(void *context, uint64_t shard, const kf_keys *keys, unsigned worker,
                              kf_error *err);

typedef struct kf_scatter kf_scatter;

/* For groups of up to `shards`. With `extra_bytes` of further memory per shard, the sink gets more keys at
 * once. */
KF_MUST_USE kf_status kf_scatter_create(kf_scatter **scatter, unsigned threads, unsigned shard_bits,
                                        uint64_t shards, uint64_t extra_bytes, kf_key_sink *sink,
                                        void *context, kf_error *err);

/* Sets the group, while the buckets are empty. */
void kf_scatter_aim(kf_scatter *scatter, kf_shard_range group);

typedef struct {
    uint64_t least, greatest;
} kf_hash_range;

/* The hashes of the group. */
kf_hash_range kf_scatter_range(const kf_scatter *scatter);

/* Takes hashes of the group, in any order. A `word` of labels that is not 0 follows each hash to the sink, as
 * a second value. One scatter must not mix calls with and without one. */
KF_MUST_USE kf_status kf_scatter_hashes(kf_scatter *scatter, const uint64_t *hashes, size_t size,
                                        uint64_t word, unsigned worker, kf_error *err);

/* Keys in order, which need no buckets. Those outside the group are passed over. */
KF_MUST_USE kf_status kf_scatter_sorted(kf_scatter *scatter, const kf_keys *keys, unsigned worker,
                                        kf_error *err);

/* A kf_task that empties every thread's bucket for one shard of the group. `context` is the scatter. */
kf_status kf_scatter_flush(void *context, size_t item, unsigned worker, kf_error *err);

/* Accepts null. */
void kf_scatter_free(kf_scatter *scatter);
