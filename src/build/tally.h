/* The distinct keys of a group of shards, in order and with their counts. Repeats are merged whenever a
 * shard's room fills, so memory follows the distinct keys, however deep the coverage. */
#pragma once

#include "build/store.h"

typedef struct kf_tally kf_tally;

/* What is kept with each key. */
typedef enum { KF_TALLY_KEYS, KF_TALLY_COUNTS, KF_TALLY_LABELS } kf_tally_kind;

static inline kf_tally_kind kf_tally_kind_for(bool counts, bool labelled)
{
    if (labelled)
        return KF_TALLY_LABELS;
    return counts ? KF_TALLY_COUNTS : KF_TALLY_KEYS;
}

/* The memory for one shard that expects so many keys, distinct and with repeats. */
uint64_t kf_tally_bytes(uint64_t distinct, uint64_t keys, kf_tally_kind kind);

/* The most that each thread takes besides. */
uint64_t kf_tally_scratch_bytes(uint64_t distinct, kf_tally_kind kind);

/* For groups of up to `shards` shards, of inputs no larger than `largest`. */
KF_MUST_USE kf_status kf_tally_create(kf_tally **tally, unsigned threads, const kf_store_totals *largest,
                                      unsigned shard_bits, uint64_t shards, kf_tally_kind kind,
                                      kf_error *err);

/* Forgets the last group, and collects this one. */
KF_MUST_USE kf_status kf_tally_collect(kf_tally *tally, const kf_store *store, kf_shard_range group,
                                       kf_share share, kf_error *err);

/* Threads may ask for different shards at once. */
KF_MUST_USE kf_status kf_tally_get(kf_tally *tally, uint64_t shard, unsigned worker, kf_tallied *keys,
                                   kf_error *err);

/* Accepts null. */
void kf_tally_free(kf_tally *tally);
