#include "base/bits.h"
#include "base/emit.h"
#include "base/limits/fit.h"
#include "cli/paths.h"
#include "screen/outputs.h"
#include "screen/reports/tables.h"

#include <stdlib.h>

/* A row may list thousands of labels, so such rows are written as they come, by one thread. */
#define LABELLED_TEXT_BYTES KF_MIB

typedef struct {
    kf_buffer hashes, counts;
} listing;

typedef struct {
    const kf_index *index;
    bool with_labels;
    kf_writer *writer;
    listing *listings; /* One a worker. */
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

static kf_status spell_shard(void *context, kf_job *job, kf_error *err)
{
    const dumper *d = context;
    listing *keys = &d->listings[job->worker];
    KF_TRY(kf_index_list_shard(d->index, job->number, &keys->hashes, &keys->counts, err));
    const uint64_t *hashes = (const uint64_t *)keys->hashes.data,
                   *counts = (const uint64_t *)keys->counts.data;
    size_t size = keys->hashes.size / sizeof *hashes;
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

static kf_status write_kmers(kf_call *call, dumper *d, const char *output, kf_error *err)
{
    const kf_index *index = d->index;
    KF_TRY(kf_index_require_whole(index, err));
    if (!kf_type_can(index->filter.spec.type, false, KF_CAN_LIST))
        return kf_fail(err, KF_ERR_USAGE,
                       "%s: a %s index cannot give its k-mers back; one built with --type exact can",
                       index->path, index->filter.ops->name);
    if (d->with_labels && index->labels.count == 0)
        return kf_fail(err, KF_ERR_USAGE, "%s: the index has no labels", index->path);
    KF_TRY(kf_check_outputs(&output, 1, (const char *const *)&index->path, 1, err));
    KF_TRY(kf_check_text_output(output, err));
    kf_output file = kf_output_at(output);
    KF_TRY(kf_writer_open(&d->writer, &call->context, &file, 1, KF_DEFAULT_LEVEL, err));
    kf_stage stages[2 + KF_WRITER_STAGES] = {kf_counted_stage(&index->range.count),
                                             {KF_STAGE_PARALLEL, spell_shard, d}};
    KF_TRY(kf_run_stages(&call->context, stages, 2 + kf_writer_stages(d->writer, stages + 2), err));
    KF_TRY(kf_writer_commit(d->writer, err));
    kf_summarise(&call->console, "%s: %s k-mers", index->path, kf_with_commas(index->stats.keys).text);
    return KF_OK;
}

static kf_status dump(kf_call *call, kf_error *err)
{
    const char *output = call->arguments.output;
    kf_index *index;
    KF_TRY(kf_call_open_index(call, &index, err));
    /* A shard is held as it is stored, as keys and as text; on several threads, up to three times over. */
    enum { BYTES_PER_KMER = 72 };
    uint64_t shard_bytes = BYTES_PER_KMER * index->stats.keys / KF_MAX(index->range.count, 1);
    if (call->arguments.with_labels)
        call->context.threads = 1;
    kf_status status = kf_fit_threads(&call->context, shard_bytes, 3 * shard_bytes, err);
    unsigned threads = call->context.threads;
    dumper d = {index, call->arguments.with_labels, .listings = calloc(threads, sizeof(listing))};
    if (status == KF_OK)
        status = d.listings ? write_kmers(call, &d, output ? output : "-", err) : kf_fail_memory(err);
    for (unsigned worker = 0; d.listings && worker < threads; worker++) {
        kf_buffer_free(&d.listings[worker].hashes);
        kf_buffer_free(&d.listings[worker].counts);
    }
    free(d.listings);
    kf_writer_free(d.writer);
    kf_index_close(index);
    return status;
}

static const kf_option options[] = {
    {'o', "output", KF_OPTION_TEXT, KF_FIELD(output), "FILE",
     "write here, not to stdout; .gz and .zst compress"},
    {0, "labels", KF_OPTION_FLAG, KF_FIELD(with_labels), NULL, "add a column of each k-mer's labels"},
    {0},
};

const kf_command kf_dump_command = {
    .name = "dump",
    .summary = "list the k-mers of an exact index",
    .usage = "[options] [INDEX]",
    .about = "Prints each k-mer of an exact index, a tab and its count (1 without --counts),\n"
             "in the order of their hashes.",
    .examples = "  kmerfilt build --type exact --counts reads.fq.gz\n"
                "  kmerfilt dump reads.kmf | sort > counts.tsv\n",
    .options = {options, kf_memory_option, kf_index_option, kf_common_options},
    .most_files = 1,
    .run = dump,
};
