/* The tally of a labelled store: for a group of shards, each k-mer's labels. Thousands of related genomes
 * repeat their k-mers many times, so repeats are merged in hash tables and only the result is sorted. The
 * functions are those of build/tally.h, which calls them. */
#pragma once

#include "build/store.h"

typedef struct kf_label_tally kf_label_tally;

uint64_t kf_label_tally_bytes(uint64_t distinct);
uint64_t kf_label_tally_scratch_bytes(uint64_t distinct);

KF_MUST_USE kf_status kf_label_tally_create(kf_label_tally **tally, unsigned threads, uint64_t distinct,
                                            unsigned shard_bits, uint64_t shards, kf_error *err);

KF_MUST_USE kf_status kf_label_tally_collect(kf_label_tally *tally, const kf_store *store,
                                             kf_shard_range group, kf_share share, kf_error *err);

/* In order of hash and then of block, with one word for each. */
KF_MUST_USE kf_status kf_label_tally_get(kf_label_tally *tally, uint64_t shard, unsigned worker,
                                         kf_tallied *keys, kf_error *err);

void kf_label_tally_free(kf_label_tally *tally);
