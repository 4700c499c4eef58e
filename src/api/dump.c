/* Lists the k-mers of an exact index. */
#include "api/job.h"
#include "base/emit.h"
#include "base/limits/fit.h"
#include "screen/reports/tables.h"

#include <stdlib.h>

/* A row may list thousands of labels, so such rows are written as they come, by one thread. */
#define LABELLED_TEXT_BYTES KF_MIB

typedef struct {
    const kf_index *index;
    bool with_labels;
    kf_writer *writer;
    kf_buffer *hashes, *counts; /* One of each per worker. */
} dumper;

/* Turns the end of the last row into a further cell. */
static kf_status add_labels(const kf_labels *labels, uint64_t shard, uint64_t number, kf_buffer *text,
                            kf_error *err)
{
    uint32_t label;
    text->data[text->size - 1] = '\t';
    for (kf_set_cursor at =
             kf_set_start(labels->sets + kf_mapped_set(labels, &labels->shards[shard], number));
         kf_set_next(&at, &label);)
        KF_TRY(kf_put_listed(text, labels->names[label], ',', err));
    text->data[text->size - 1] = '\n';
    return KF_OK;
}

static kf_status list_shard(void *context, kf_job *job, kf_error *err)
{
    const dumper *d = context;
    kf_buffer *listed = &d->hashes[job->worker], *counted = &d->counts[job->worker];
    KF_TRY(kf_index_list_shard(d->index, job->number, listed, counted, err));
    const uint64_t *hashes = (const uint64_t *)listed->data, *counts = (const uint64_t *)counted->data;
    size_t size = listed->size / sizeof *hashes;
    unsigned k = d->index->kmer.k;
    kf_buffer *text = kf_writer_buffer(d->writer, job->slot, 0);
    for (size_t i = 0; i < size; i++) {
        KF_TRY(kf_buffer_reserve(text, (d->with_labels ? 1 : size - i) * (k + 1 + KF_NUMBER_ROOM), err));
        char *out = text->data + text->size;
        kf_kmer_from_hash(hashes[i], k, out);
        out[k] = '\t';
        out = kf_emit_number(out + k + 1, d->index->filter.spec.counts ? counts[i] : 1, '\n');
        text->size = (size_t)(out - text->data);
        if (!d->with_labels)
            continue;
        KF_TRY(add_labels(&d->index->labels, job->number, counts[i] - 1, text, err));
        if (text->size >= LABELLED_TEXT_BYTES) {
            KF_TRY(kf_writer_put(d->writer, 0, text->data, text->size, NULL, err));
            text->size = 0;
        }
    }
    return KF_OK;
}

kf_status kf_dump_prepare(kmerfilt_job *job, kf_error *err)
{
    const kf_index *index = job->targets->index;
    /* A shard is held as it is stored, as keys and as text; on several threads, up to three times over. */
    enum { BYTES_PER_KMER = 72 };
    uint64_t shard_bytes = BYTES_PER_KMER * index->stats.keys / KF_MAX(index->range.count, 1);
    if (job->settings.with_labels)
        job->context.threads = 1;
    KF_TRY(kf_fit_threads(&job->context, shard_bytes, 3 * shard_bytes, err));
    KF_TRY(kf_index_require_whole(index, err));
    if (!kf_type_can(index->filter.spec.type, false, KF_CAN_LIST))
        return kf_fail(
            err, KF_ERR_USAGE,
            "%s: a %s index cannot give its k-mers back; one built with " KF_SETTING("type") " exact can",
            index->path, index->filter.ops->name);
    if (job->settings.with_labels && index->labels.count == 0)
        return kf_fail(err, KF_ERR_USAGE, "%s: the index has no labels", index->path);
    return KF_OK;
}

kf_status kf_dump(const kmerfilt_job *job, kf_writer *writer, kf_error *err)
{
    const kf_context *context = &job->context;
    dumper d = {job->targets->index, job->settings.with_labels, writer,
                calloc(context->threads, sizeof(kf_buffer)), calloc(context->threads, sizeof(kf_buffer))};
    kf_stage stages[2 + KF_WRITER_STAGES] = {kf_counted_stage(&d.index->range.count),
                                             {KF_STAGE_PARALLEL, list_shard, &d}};
    size_t count = 2 + kf_writer_stages(writer, stages + 2);
    kf_status status =
        d.hashes && d.counts ? kf_run_stages(context, stages, count, err) : kf_fail_memory(err);
    kf_buffer_array_free(d.hashes, context->threads);
    kf_buffer_array_free(d.counts, context->threads);
    return status;
}
