/* Looks up every k-mer of the reads, and writes a row for each read, k-mer or covered interval. */
#include "screen/reports/tables.h"
#include "screen/state.h"

#include <stdio.h>
#include <stdlib.h>

static const char *const headers[] = {
    [KF_ROWS_OF_READS] = "name\tlength\tkmers\thits\tcovered\tmatch\n",
    [KF_ROWS_OF_KMERS] = "name\tposition\tkmer\tcount\n",
    [KF_ROWS_OF_INTERVALS] = "",
    [KF_ROWS_OF_LABELS] = "name\tlabel\tkmers\thits\tcovered\n",
};

/* K-mer rows are some fifty times the size of their input, so they are made this much at a time. */
#define ROWS_BYTES (4 * KF_MIB)
#define KMERS_BATCH_BYTES (24 * KF_KIB)

enum { TITLES_AHEAD = 8 };

typedef struct {
    const kf_record *records;
    kf_packed packed;
    kf_scan scan;
    kf_match_space space;
    kf_buffer covered;
    kf_label_space label_space;
    kf_label_matches found;
    uint64_t slice; /* Not 0 if the k-mer rows are too many to hold: the positions to write at a time. */
} slot;

typedef struct {
    const kf_screening *screening;
    kf_query_format format;
    kf_writer *writer;
    size_t output;
    slot *slots;
    kf_buffer *slices; /* One a thread, for the slices that start at `next` of the batch in `sliced`. */
    const slot *sliced;
    uint64_t next;
} querier;

static kf_status plan_kmer_rows(slot *s, kf_buffer *out, kf_error *err)
{
    size_t row = 1;
    for (size_t i = 0; i < s->packed.count; i++)
        row = KF_MAX(row, kf_kmer_row_room(&s->records[i], s->scan.matcher->kmer.k));
    if (s->packed.positions > ROWS_BYTES / row)
        s->slice = KF_MAX(ROWS_BYTES / row, 1);
    return s->slice ? KF_OK : kf_put_kmer_rows(out, s->records, &s->scan, 0, s->packed.positions, err);
}

static void count_read(kf_totals *totals, uint64_t length, unsigned k, const kf_verdict *verdict)
{
    kf_count_read(totals, verdict->match ? 0 : 1 + KF_BIN_NONE, length);
    totals->kmers += verdict->kmers;
    totals->hits += verdict->hits;
    totals->too_short += length < k;
    totals->unjudged = totals->too_short;
    totals->fragments++;
}

static kf_status query_labels(const querier *q, slot *s, kf_totals *totals, kf_buffer *out, kf_job *job,
                              kf_error *err)
{
    const kf_target *target = q->screening->options->targets;
    const kf_labels *labels = &target->index->labels;
    kf_label_matcher matcher = {q->screening->matchers, kf_panel_of(target->index), .all_hits = true};
    unsigned k = matcher.matcher->kmer.k;
    KF_TRY(kf_match_labels(&matcher, &s->packed, &s->label_space, job, &s->found, err));
    for (size_t i = 0, count; i < s->packed.count; i++) {
        const kf_span *span = &s->packed.spans[i];
        const kf_label_match *matches = kf_matches_of(&s->found, i, &count);
        kf_verdict verdict = {kf_kmers_in(&s->packed, k, span), kf_hits_of_any_label(&s->label_space, span),
                              .match = count > 0};
        count_read(totals, s->records[i].length, k, &verdict);
        for (const kf_label_match *each = matches; each < matches + count; each++)
            KF_TRY(kf_put_label_row(out, &s->records[i],
                                    labels->count ? labels->names[each->label] : target->name, verdict.kmers,
                                    each, err));
    }
    return KF_OK;
}

static kf_status query_records(querier *q, slot *s, const kf_record *records, size_t count, kf_buffer *out,
                               kf_job *job, kf_error *err)
{
    const kf_matcher *matcher = q->screening->matchers;
    kf_totals *totals = &q->screening->totals[job ? job->worker : KF_MAIN_WORKER];
    s->records = records;
    s->slice = 0;
    KF_TRY(kf_pack(&s->packed, q->screening->context.cpu, records, count, job, err));
    if (q->format == KF_ROWS_OF_LABELS)
        return query_labels(q, s, totals, out, job, err);
    KF_TRY(kf_scan_run(&s->scan, matcher, &s->packed, job, err));
    if (matcher->rule.sensitive) {
        KF_TRY(kf_buffer_renew(&s->covered, count * sizeof(uint64_t), err));
        KF_TRY(
            kf_match(matcher, &s->packed, KF_WANT_COVER, &s->space, job, (uint64_t *)s->covered.data, err));
        s->scan.marks = (const uint64_t *)s->space.marks.data;
    }
    for (size_t i = 0; i < count; i++) {
        /* The look-ups have pushed the text out of the cache. */
        __builtin_prefetch(records[KF_MIN(i + TITLES_AHEAD, count - 1)].title);
        kf_verdict verdict = kf_scan_verdict(&s->scan, i);
        count_read(totals, records[i].length, matcher->kmer.k, &verdict);
        if (q->format == KF_ROWS_OF_READS)
            KF_TRY(kf_put_read_row(out, &records[i], &verdict, err));
        else if (q->format == KF_ROWS_OF_INTERVALS && verdict.covered > 0)
            KF_TRY(kf_put_bed_rows(out, &records[i], &s->scan, i, err));
    }
    return q->format == KF_ROWS_OF_KMERS ? plan_kmer_rows(s, out, err) : KF_OK;
}

static void free_slot(slot *s)
{
    kf_packed_free(&s->packed);
    kf_scan_free(&s->scan);
    kf_match_space_free(&s->space);
    kf_buffer_free(&s->covered);
    kf_label_space_free(&s->label_space);
    kf_label_matches_free(&s->found);
}

static kf_status query_batch(void *context, kf_job *job, kf_error *err)
{
    querier *q = context;
    const kf_batch *batch = kf_reader_batch(q->screening->reader, job->slot);
    slot *s = &q->slots[job->slot];
    KF_TRY(query_records(q, s, batch->records, batch->count,
                         kf_writer_buffer(q->writer, job->slot, q->output), job, err));
    if (s->packed.positions > KF_LONG_BATCH && !s->slice)
        free_slot(s);
    return KF_OK;
}

static kf_status make_slice(void *context, size_t item, unsigned worker, kf_error *err)
{
    (void)worker;
    const querier *q = context;
    const slot *s = q->sliced;
    uint64_t start = q->next + item * s->slice;
    q->slices[item].size = 0;
    return kf_put_kmer_rows(&q->slices[item], s->records, &s->scan, start, start + s->slice, err);
}

static kf_status write_slices(querier *q, const slot *s, kf_job *job, kf_error *err)
{
    q->sliced = s;
    for (q->next = 0; s->slice > 0 && q->next < s->packed.positions;) {
        size_t count =
            KF_MIN(q->screening->context.threads, kf_div_up(s->packed.positions - q->next, s->slice));
        KF_TRY(kf_job_split(job, count, make_slice, q, err));
        for (size_t i = 0; i < count; i++)
            KF_TRY(kf_writer_put(q->writer, q->output, q->slices[i].data, q->slices[i].size, job, err));
        q->next += count * s->slice;
    }
    return KF_OK;
}

static kf_status write_long_batch(void *context, kf_job *job, kf_error *err)
{
    querier *q = context;
    slot *s = &q->slots[job->slot];
    if (s->slice > 0 && kf_job_await_earlier(job))
        KF_TRY(write_slices(q, s, job, err));
    if (s->packed.positions > KF_LONG_BATCH)
        free_slot(s);
    return KF_OK;
}

static kf_status query_typed(querier *q, const char *typed, size_t number, kf_buffer *text, kf_buffer *out,
                             kf_error *err)
{
    char name[32];
    size_t name_size = (size_t)snprintf(name, sizeof name, "seq%zu", number), length = strlen(typed);
    text->size = out->size = 0;
    KF_TRY(kf_buffer_append(text, name, name_size, err));
    KF_TRY(kf_buffer_append(text, typed, length, err));
    kf_record record = {
        .title = text->data, .title_size = name_size, .bases = text->data + name_size, .length = length};
    uint64_t kmers_before = q->screening->totals[KF_MAIN_WORKER].kmers;
    KF_TRY(query_records(q, q->slots, &record, 1, out, NULL, err));
    if (q->screening->totals[KF_MAIN_WORKER].kmers == kmers_before)
        kf_tell(&q->screening->context, KF_NOTE, NULL, "%s holds no k-mer: it needs %u bases in a row", name,
                q->screening->matchers->kmer.k);
    KF_TRY(kf_writer_put(q->writer, q->output, out->data, out->size, NULL, err));
    return write_slices(q, q->slots, NULL, err);
}

static kf_status query_inputs(querier *q, kf_error *err)
{
    const kf_screening *screening = q->screening;
    const kf_screen_options *options = screening->options;
    const kf_stage stages[] = {{KF_STAGE_PARALLEL, query_batch, q}, {KF_STAGE_SERIAL, write_long_batch, q}};
    const char *header = headers[q->format];
    /* The first input is opened before the header is written, so that a wrong file prints no table. */
    if (options->given->input_count > 0)
        KF_TRY(kf_screening_open(screening, 0, err));
    KF_TRY(kf_writer_put(q->writer, q->output, header, strlen(header), NULL, err));
    for (size_t i = 0; i < options->given->input_count; i++) {
        if (i > 0)
            KF_TRY(kf_screening_open(screening, i, err));
        KF_TRY(kf_screening_run(screening, stages, q->format == KF_ROWS_OF_KMERS ? 2 : 1, err));
    }
    kf_buffer text = {0}, out = {0};
    kf_status status = KF_OK;
    for (size_t i = 0; status == KF_OK && i < options->settings->sequences.count; i++)
        status = query_typed(q, options->settings->sequences.items[i], i + 1, &text, &out, err);
    kf_buffer_free(&text);
    kf_buffer_free(&out);
    return status;
}

kf_status kf_query(kf_screening *screening, kf_error *err)
{
    kf_context *context = &screening->context;
    unsigned slots = kf_pipeline_slots(context->threads);
    querier q = {.screening = screening,
                 .format = screening->options->settings->format,
                 .writer = screening->outputs.writer,
                 .output = kf_report_output(&screening->outputs, KF_TABLE),
                 .slots = calloc(slots, sizeof(slot)),
                 .slices = calloc(context->threads, sizeof(kf_buffer))};
    if (q.format == KF_ROWS_OF_KMERS)
        context->batch_bytes = KF_MIN(context->batch_bytes, KMERS_BATCH_BYTES);
    kf_status status = q.slots && q.slices ? query_inputs(&q, err) : kf_fail_memory(err);
    for (unsigned i = 0; q.slots && i < slots; i++)
        free_slot(&q.slots[i]);
    free(q.slots);
    kf_buffer_array_free(q.slices, context->threads);
    return status;
}
