#include "index/spectrum.h"

#include "base/limits/fit.h"

#include <pthread.h>
#include <stdlib.h>

/* Most k-mers have a low count. Those are added up without the lock. */
enum { LOW_COUNTS = 1024 };

typedef struct {
    const kf_index *index;
    uint64_t high, *kmers;
    pthread_mutex_t lock;
    kf_buffer *lists; /* Hashes and counts, for each worker. */
} tally;

static kf_status add_shard(void *context, size_t number, unsigned worker, kf_error *err)
{
    tally *t = context;
    const kf_filter *filter = &t->index->filter;
    kf_buffer *hashes = &t->lists[2 * (size_t)worker], *list = hashes + 1;
    kf_shard shard;
    KF_TRY(kf_index_read_shard(t->index, number, &shard, err));
    kf_status status = filter->ops->list ? filter->ops->list(&filter->spec, &shard, number, hashes, list, err)
                                         : filter->ops->list_counts(&shard, list, err);
    kf_shard_free(&shard);
    KF_TRY(status);
    uint64_t low[LOW_COUNTS] = {0}, *counts = (uint64_t *)list->data;
    size_t others = 0;
    for (size_t i = 0; i < list->size / sizeof *counts; i++) {
        uint64_t row = KF_MIN(counts[i] - 1, t->high);
        if (row < LOW_COUNTS)
            low[row]++;
        else
            counts[others++] = row;
    }
    pthread_mutex_lock(&t->lock);
    for (size_t row = 0; row < KF_MIN(t->high + 1, LOW_COUNTS); row++)
        t->kmers[row] += low[row];
    for (size_t i = 0; i < others; i++)
        t->kmers[counts[i]]++;
    pthread_mutex_unlock(&t->lock);
    return KF_OK;
}

kf_status kf_spectrum(const kf_index *index, const kf_context *context, uint64_t high, uint64_t *kmers,
                      kf_error *err)
{
    KF_TRY(kf_index_require_whole(index, err));
    if (!kf_type_can(index->filter.spec.type, index->filter.spec.counts, KF_CAN_LIST_COUNTS))
        return kf_fail(err, KF_ERR_USAGE, "%s: %s; %s can give a spectrum", index->path,
                       index->filter.spec.counts ? "its k-mers share their counters" : "it has no counts",
                       kf_types_that_can(KF_CAN_LIST_COUNTS, "and").text);
    enum { BYTES_PER_KMER = 32 }; /* As it is stored, and listed in buffers that may have grown by half. */
    uint64_t shard_bytes = BYTES_PER_KMER * index->stats.keys / index->range.count;
    kf_context fitted = *context;
    KF_TRY(kf_fit_threads(&fitted, shard_bytes, shard_bytes, err));
    memset(kmers, 0, (high + 1) * sizeof *kmers);
    tally t = {index, high, kmers, PTHREAD_MUTEX_INITIALIZER,
               calloc(2 * (size_t)fitted.threads, sizeof(kf_buffer))};
    kf_status status =
        t.lists ? kf_run_each(&fitted, index->range.count, add_shard, &t, err) : kf_fail_memory(err);
    kf_buffer_array_free(t.lists, 2 * (size_t)fitted.threads);
    return status;
}
