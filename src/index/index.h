/* An index file, opened for reading. */
#pragma once

#include "base/context.h"
#include "index/format.h"
#include "labels/lookup.h"

#include <sys/stat.h>

typedef struct {
    char *path;
    kf_header header;
    kf_shard_range range;
    kf_entry *table;
    kf_shard_stats stats;
    kf_kmer_spec kmer;
    kf_filter filter; /* Its shards are there once the index is loaded. */

    kf_labels labels; /* They are read in when it is opened. */
    void *label_section;

    int fd;
    struct stat opened_as;
    uint8_t *map;

    /* See kf_index_expect. */
    _Atomic uint64_t lookups;
    _Atomic bool settled;
    uint8_t *copy;
    kf_filter copied_filter;
    const kf_filter *_Atomic fastest;
} kf_index;

/* Whether `path` is a regular file that starts as an index does. A pipe is not touched. */
KF_MUST_USE kf_status kf_probe_index(const char *path, bool *found, kf_error *err);

/* The same, but a file that cannot be read counts as no index. */
bool kf_is_index(const char *path);

/* Reads and checks the header, the shard table and any labels. The file may be a part. */
KF_MUST_USE kf_status kf_index_open(kf_index **index, const kf_context *context, const char *path,
                                    kf_error *err);

/* The same for an open file, which it takes over, also after a failure. `path` is for messages. */
KF_MUST_USE kf_status kf_index_adopt(kf_index **index, const kf_context *context, int fd, const char *path,
                                     kf_error *err);

static inline kf_panel kf_panel_of(const kf_index *index)
{
    return (kf_panel){&index->filter, &index->labels};
}

/* The distinct k-mers of each of its panel's labels. */
static inline const uint64_t *kf_kmers_by_label(const kf_index *index)
{
    return index->labels.count ? index->labels.kmers : &index->stats.keys;
}

/* Fails for a part. */
KF_MUST_USE kf_status kf_index_require_whole(const kf_index *index, kf_error *err);

/* Checks the bytes of a shard, by its number in the whole index. */
KF_MUST_USE kf_status kf_index_check_shard(const kf_index *index, uint64_t number, const void *data,
                                           kf_error *err);

/* Checks every shard, in little memory. */
KF_MUST_USE kf_status kf_index_verify(const kf_index *index, const kf_context *context, kf_error *err);

/* Reads and checks a shard, by its number in the whole index, into memory that it owns. */
KF_MUST_USE kf_status kf_index_read_shard(const kf_index *index, uint64_t number, kf_shard *shard,
                                          kf_error *err);

/* The hashes and counts of a shard of an exact index: see kf_filter_ops.list. */
KF_MUST_USE kf_status kf_index_list_shard(const kf_index *index, uint64_t number, kf_buffer *hashes,
                                          kf_buffer *counts, kf_error *err);

/* Fails if the file has been overwritten or shortened since it was opened, so that answers from the map
 * may have been wrong. Replacing it by a new file, as updates do, is no change. */
KF_MUST_USE kf_status kf_index_check_unchanged(const kf_index *index, kf_error *err);

/* Accepts null. */
void kf_index_close(kf_index *index);
