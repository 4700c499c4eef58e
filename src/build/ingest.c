#include "build/ingest.h"

#include "seqio/reader.h"

#include <stdlib.h>

typedef struct {
    kf_packed packed;
    uint64_t kmers_by_length[KF_LONG_SEQUENCE + 1];
} worker_state;

typedef struct {
    const kf_context *context;
    const kf_budget *budget;
    kf_kmer_spec kmer;
    kf_store *store;
    kf_labeller *labeller;
    kf_reader *reader;
    kf_index *index;
    worker_state *workers;
    _Atomic bool found_kmers; /* In the file being read, */
    uint32_t file_label;      /* and its label, unless its records have their own. */
    kf_buffer *labels;        /* For each slot, those of its batch's records. */
} ingester;

static kf_status label_batch(void *context, kf_job *job, kf_error *err)
{
    ingester *in = context;
    const kf_batch *batch = kf_reader_batch(in->reader, job->slot);
    KF_TRY(kf_buffer_renew(&in->labels[job->slot], batch->count * sizeof(uint32_t), err));
    uint32_t *labels = (uint32_t *)in->labels[job->slot].data;
    for (size_t i = 0; i < batch->count; i++) {
        labels[i] = in->file_label;
        if (in->labeller->by_records)
            KF_TRY(kf_label_of(in->labeller, &batch->records[i], &labels[i], err));
    }
    return KF_OK;
}

static kf_status add_batch(void *context, kf_job *job, kf_error *err)
{
    ingester *in = context;
    worker_state *own = &in->workers[job->worker];
    const kf_batch *batch = kf_reader_batch(in->reader, job->slot);
    for (size_t i = 0; i + batch->open < batch->count; i++) {
        uint64_t length = batch->records[i].length + (i == 0 ? batch->carried : 0);
        if (length >= in->kmer.k)
            own->kmers_by_length[KF_MIN(length, KF_LONG_SEQUENCE)] += length - in->kmer.k + 1;
    }
    KF_TRY(kf_pack(&own->packed, in->context->cpu, batch->records, batch->count, NULL, err));
    if (kf_next_run(&own->packed, in->kmer.k, &(uint64_t){0}, own->packed.positions, &(kf_run){0}))
        in->found_kmers = true;
    return kf_store_add_packed(in->store, &own->packed, (const uint32_t *)in->labels[job->slot].data,
                               job->worker, err);
}

static kf_status add_index(ingester *in, const char *path, kf_error *err)
{
    kf_index_close(in->index);
    KF_TRY(kf_index_open(&in->index, in->context, path, err));
    const kf_index *index = in->index;
    KF_TRY(kf_index_require_whole(index, err));
    if (!kf_type_can(index->filter.spec.type, false, KF_CAN_LIST))
        return kf_fail(
            err, KF_ERR_DATA,
            "%s: a %s index cannot give its k-mers back; give the sequences, or an index of " KF_SETTING(
                "type") " exact",
            path, index->filter.ops->name);
    if (index->kmer.k != in->kmer.k || index->kmer.canonical != in->kmer.canonical)
        return kf_fail(err, KF_ERR_DATA, "%s: the index holds %s %u-mers, but %s %u-mers are needed", path,
                       index->kmer.canonical ? "canonical" : "stranded", index->kmer.k,
                       in->kmer.canonical ? "canonical" : "stranded", in->kmer.k);
    uint64_t length = index->header.short_length;
    in->workers->kmers_by_length[length ? length : KF_LONG_SEQUENCE] += index->stats.keys;
    return kf_ingest_index(in->store, index, in->budget, in->labeller, err);
}

/* Anything else in place of an index is more likely the reads, given in the wrong order. */
static kf_status open_fasta(const ingester *in, const char *path, kf_error *err)
{
    kf_status status = kf_reader_open(in->reader, path, NULL, err);
    if (status == KF_ERR_DATA && err->remedy == KF_REMEDY_NAME_INDEX)
        return kf_fail(err, KF_ERR_DATA,
                       "%s: an index must be a regular file, not a pipe, and not compressed", path);
    if (status == KF_ERR_DATA)
        kf_error_append(err, " (it is not a kmerfilt index, so it was read as FASTA)");
    KF_TRY(status);
    if (kf_reader_format(in->reader) == KF_FORMAT_FASTA)
        return KF_OK;
    return kf_fail_with_remedy(err, KF_ERR_DATA, KF_REMEDY_BUILD_INDEX, "%s: not a kmerfilt index, nor FASTA",
                               path);
}

static kf_status add_sequences(ingester *in, const char *path, kf_error *err)
{
    const kf_stage stages[] = {{KF_STAGE_SERIAL, label_batch, in}, {KF_STAGE_PARALLEL, add_batch, in}};
    if (!in->labeller)
        return kf_reader_run(in->reader, stages + 1, 1, err);
    KF_TRY(kf_labeller_open(in->labeller, path, err));
    if (!in->labeller->by_records)
        KF_TRY(kf_label_of(in->labeller, NULL, &in->file_label, err));
    return kf_reader_run(in->reader, stages, KF_COUNT_OF(stages), err);
}

static kf_status add_files(ingester *in, kf_ingested_files files, kf_error *err)
{
    const char *const *paths = files.paths;
    size_t count = files.count;
    kf_reader_options options = {.pieces = !in->labeller || !in->labeller->by_records,
                                 .overlap = in->kmer.k - 1,
                                 .max_record = in->budget->max_record,
                                 .ahead_bytes = kf_ahead_share(in->budget->group_bytes),
                                 .total_bytes = kf_total_bytes(paths, count)};
    KF_TRY(kf_reader_create(&in->reader, in->context, &options, err));
    for (size_t i = 0; i < count; i++) {
        if (kf_is_index(paths[i])) {
            KF_TRY(add_index(in, paths[i], err));
            continue;
        }
        in->found_kmers = false;
        KF_TRY(files.in_place_of_index ? open_fasta(in, paths[i], err)
                                       : kf_reader_open(in->reader, paths[i], NULL, err));
        KF_TRY(add_sequences(in, paths[i], err));
        if (!in->found_kmers) /* As from a pipe whose writer failed. */
            kf_note(in->context, paths[i], "it holds no k-mer");
    }
    return KF_OK;
}

static void add_up(const ingester *in, kf_input *input)
{
    uint64_t by_length[KF_LONG_SEQUENCE + 1] = {0}, total = 0;
    for (const worker_state *own = in->workers; own < in->workers + in->context->threads; own++) {
        for (unsigned length = 0; length <= KF_LONG_SEQUENCE; length++) {
            by_length[length] += own->kmers_by_length[length];
            total += own->kmers_by_length[length];
        }
    }
    for (uint64_t length = 0, sum = 0; length < KF_LONG_SEQUENCE && !input->short_length; length++) {
        sum += by_length[length];
        if (sum > total / 2)
            input->short_length = length;
    }
    input->sequences = kf_reader_records(in->reader);
    input->totals = kf_store_finish(input->store);
}

kf_status kf_ingest(kf_input *input, kf_spill *spill, const kf_budget *budget, kf_kmer_spec kmer,
                    kf_ingested_files files, kf_error *err)
{
    *input = (kf_input){0};
    KF_TRY(kf_store_create(&input->store, spill, kmer, files.labeller != NULL, err));
    const kf_context *context = spill->context;
    unsigned slots = kf_pipeline_slots(context->threads);
    ingester in = {context,
                   budget,
                   kmer,
                   input->store,
                   files.labeller,
                   .workers = calloc(context->threads, sizeof(worker_state)),
                   .labels = calloc(slots, sizeof(kf_buffer))};
    kf_status status = in.workers && in.labels ? add_files(&in, files, err) : kf_fail_memory(err);
    if (status == KF_OK)
        add_up(&in, input);
    for (unsigned worker = 0; in.workers && worker < context->threads; worker++)
        kf_packed_free(&in.workers[worker].packed);
    free(in.workers);
    kf_buffer_array_free(in.labels, slots);
    kf_index_close(in.index);
    kf_reader_free(in.reader);
    return status;
}
