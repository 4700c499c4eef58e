/* Deals hashes out to the shards of a group. Each thread collects a bin for each shard, and owns the
 * shard only while it empties a full bin into it. */
#ifndef KF_INDEX_BINS_H
#define KF_INDEX_BINS_H

#include "index/store.h"

typedef struct kf_bins kf_bins;

KF_MUST_USE kf_status kf_bins_create(kf_bins **bins, unsigned threads, unsigned shard_bits,
                                     kf_shard_range group, uint64_t extra_bytes, kf_key_sink *sink,
                                     void *context, kf_error *err);

/* Hashes of the group, in any order. */
KF_MUST_USE kf_status kf_bins_deal(kf_bins *bins, const uint64_t *hashes, size_t size, unsigned worker,
                                   kf_error *err);

/* Keys in order, which need no bins. Those outside the group are passed over. */
KF_MUST_USE kf_status kf_bins_deal_sorted(kf_bins *bins, const kf_keys *keys, unsigned worker, kf_error *err);

/* A kf_task that empties every thread's bin for one shard of the group. `context` is the bins. */
kf_status kf_bins_drain(void *context, size_t item, unsigned worker, kf_error *err);

/* Accepts null. */
void kf_bins_free(kf_bins *bins);

#endif
