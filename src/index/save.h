/* Writes an index file shard by shard, so that it need never be in memory whole. */
#pragma once

#include "base/context.h"
#include "index/format.h"
#include "labels/labels.h"

typedef struct kf_saver kf_saver;

/* Makes shard `number`, on any thread. It sets `*borrowed` if the shard does not own its memory. A shard
 * that does is freed afterwards, also after a failure. */
typedef kf_status kf_shard_maker(void *context, uint64_t number, unsigned worker, kf_shard *shard,
                                 bool *borrowed, kf_error *err);

/* What was written. */
typedef struct {
    kf_header header;
    kf_shard_stats stats;
    uint32_t labels;
    int fd; /* Of a file without a name, which the caller then owns; else -1. */
} kf_saved;

/* Done before the work, so that a bad path fails at once. `context` must outlive the saver. With a null
 * path, the index goes to a scratch file without a name. */
KF_MUST_USE kf_status kf_saver_open(kf_saver **saver, const kf_context *context, const char *path,
                                    kf_error *err);

KF_MUST_USE kf_status kf_saver_begin(kf_saver *saver, const kf_header *header, kf_error *err);

/* Makes the next `count` shards in parallel, and writes them in order. */
KF_MUST_USE kf_status kf_saver_add(kf_saver *saver, uint64_t count, kf_shard_maker *make, void *context,
                                   kf_share share, kf_error *err);

/* The same in two steps, for shards that lie end to end in memory. Any thread may describe one. */
void kf_saver_describe(kf_saver *saver, uint64_t number, const kf_shard *shard);
KF_MUST_USE kf_status kf_saver_add_described(kf_saver *saver, uint64_t count, const void *data,
                                             kf_error *err);

/* Has kf_saver_add call `follow` for each shard that it has written, in order. No more shards than
 * kf_pipeline_slots are ever between their making and that call. */
typedef kf_status kf_shard_follower(void *context, uint64_t number, kf_error *err);
void kf_saver_follow(kf_saver *saver, kf_shard_follower *follow, void *context);

/* For a labelled index, after the last shard. */
KF_MUST_USE kf_status kf_saver_add_labels(kf_saver *saver, const kf_label_section *section, kf_error *err);

/* Gives the file its name, unless it is a whole index that is above its false-positive rate: KF_ERR_FULL. */
KF_MUST_USE kf_status kf_saver_commit(kf_saver *saver, kf_saved *saved, kf_error *err);

/* Begins, adds every shard and any labels, and commits. `labels` is null for an index without. */
KF_MUST_USE kf_status kf_saver_write(kf_saver *saver, const kf_header *header, kf_shard_maker *make,
                                     void *context, const kf_label_section *labels, kf_saved *saved,
                                     kf_error *err);

/* Accepts null. A file that was not committed leaves no trace. */
void kf_saver_free(kf_saver *saver);
