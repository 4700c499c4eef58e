/* Turns a store into shards, a group at a time, and saves them as they finish. */
#pragma once

#include "build/ingest.h"
#include "index/save.h"

/* For a type that takes keys in any order. With `may_grow`, a one-shard index whose few keys happen to
 * fill it too unevenly is sized again, and `header` changed to match. It begins the saver. */
KF_MUST_USE kf_status kf_fill_unsorted(kf_saver *saver, kf_header *header, bool may_grow,
                                       const kf_input *input, const kf_context *context,
                                       const kf_budget *budget, kf_error *err);

/* Makes a shard, which owns its memory, from its distinct keys in order. */
typedef kf_status kf_sorted_maker(void *context, uint64_t number, const kf_keys *keys, kf_buffer *scratch,
                                  kf_shard *shard, kf_error *err);

/* It begins the saver. */
KF_MUST_USE kf_status kf_fill_sorted(kf_saver *saver, const kf_header *header, const kf_input *input,
                                     const kf_context *context, const kf_budget *budget,
                                     kf_sorted_maker *make, void *argument, kf_error *err);

/* The same for a labelled store. It also adds the section of labels. */
KF_MUST_USE kf_status kf_fill_labelled(kf_saver *saver, const kf_header *header, const kf_input *input,
                                       const kf_context *context, const kf_budget *budget,
                                       const kf_labeller *labeller, kf_error *err);
