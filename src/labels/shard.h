/* Makes one shard of a labelled index. */
#pragma once

#include "base/dictionary.h"
#include "labels/labels.h"

/* A shard's own sets. All zero is empty. */
typedef struct {
    kf_dictionary sets;
    kf_buffer by_number; /* kf_counted_set */
    kf_label_shard record;
} kf_shard_sets;

typedef struct {
    uint32_t entry; /* In the dictionary. */
    uint32_t kmers;
} kf_counted_set;

/* Each of the `keys` is a hash, with a word of its set in the place of a count. They are in order of hash and
 * then of block. The shard owns its memory. `sets` is to be freed after a failure too. */
KF_MUST_USE kf_status kf_build_labelled_shard(const kf_filter_spec *spec, const kf_keys *keys,
                                              kf_buffer *scratch, kf_shard *shard, kf_shard_sets *sets,
                                              kf_error *err);

/* The most memory that this takes beside the type's `work_bytes`, `sets` included. */
uint64_t kf_labelled_work_bytes(uint64_t keys);

void kf_shard_sets_free(kf_shard_sets *sets);
