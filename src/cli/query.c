#include "cli/paths.h"
#include "cli/screen.h"
#include "cli/tables.h"

#include <stdio.h>
#include <stdlib.h>

typedef enum { READS, KMERS, BED } format;

static const struct {
    const char *name, *header;
} formats[] = {
    [READS] = {"reads", "name\tlength\tkmers\thits\tcovered\tmatch\n"},
    [KMERS] = {"kmers", "name\tposition\tkmer\tcount\n"},
    [BED] = {"bed", ""},
};

/* K-mer rows are some fifty times the size of their input, so they are made this much at a time. */
#define ROWS_BYTES (4 * KF_MIB)
#define KMERS_BATCH_BYTES (24 * KF_KIB)

typedef struct {
    kf_screen_settings screen;
    const char *output, *format;
    kf_strings sequences;
} settings;

typedef struct {
    const kf_record *records;
    kf_packed packed;
    kf_scan scan;
    uint64_t slice; /* Not 0 if the k-mer rows are too many to hold: the positions to write at a time. */
} slot;

typedef struct {
    kf_screen *screen;
    format format;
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

static kf_status query_records(querier *q, slot *s, const kf_record *records, size_t count, kf_buffer *out,
                               kf_job *job, kf_error *err)
{
    kf_screen *screen = q->screen;
    const kf_matcher *matcher = &screen->targets[0].matcher;
    s->records = records;
    s->slice = 0;
    KF_TRY(kf_pack(&s->packed, screen->call->context.cpu, records, count, job, err));
    KF_TRY(kf_scan_run(&s->scan, matcher, &s->packed, job, err));
    uint64_t reads[2] = {0}, bases[2] = {0}, kmers = 0, hits = 0, too_short = 0;
    for (size_t i = 0; i < count; i++) {
        kf_verdict verdict = kf_scan_verdict(&s->scan, i);
        reads[verdict.match]++;
        bases[verdict.match] += records[i].length;
        kmers += verdict.kmers;
        hits += verdict.hits;
        too_short += records[i].length < matcher->kmer.k;
        if (q->format == READS)
            KF_TRY(kf_put_read_row(out, &records[i], &verdict, err));
        else if (q->format == BED && verdict.covered > 0)
            KF_TRY(kf_put_bed_rows(out, &records[i], &s->scan, i, err));
    }
    for (int match = 0; match < 2; match++) {
        screen->bins[match ? 0 : 1 + KF_BIN_NONE].reads += reads[match];
        screen->bins[match ? 0 : 1 + KF_BIN_NONE].bases += bases[match];
    }
    screen->kmers += kmers;
    screen->hits += hits;
    screen->too_short += too_short;
    return q->format == KMERS ? plan_kmer_rows(s, out, err) : KF_OK;
}

static void free_slot(slot *s)
{
    kf_packed_free(&s->packed);
    kf_scan_free(&s->scan);
}

static kf_status query_batch(void *context, kf_job *job, kf_error *err)
{
    querier *q = context;
    const kf_batch *batch = kf_reader_batch(q->screen->reader, job->slot);
    slot *s = &q->slots[job->slot];
    KF_TRY(query_records(q, s, batch->records, batch->count,
                         kf_writer_buffer(q->screen->writer, job->slot, 0), job, err));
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
            KF_MIN(q->screen->call->context.threads, kf_div_up(s->packed.positions - q->next, s->slice));
        KF_TRY(kf_job_split(job, count, make_slice, q, err));
        for (size_t i = 0; i < count; i++)
            KF_TRY(kf_writer_put(q->screen->writer, 0, q->slices[i].data, q->slices[i].size, job, err));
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
    uint64_t kmers_before = q->screen->kmers;
    KF_TRY(query_records(q, q->slots, &record, 1, out, NULL, err));
    if (q->screen->kmers == kmers_before)
        kf_say(&q->screen->call->console, "note", "%s holds no k-mer: it needs %u bases in a row", name,
               q->screen->targets[0].matcher.kmer.k);
    KF_TRY(kf_writer_put(q->screen->writer, 0, out->data, out->size, NULL, err));
    return write_slices(q, q->slots, NULL, err);
}

static kf_status query_inputs(querier *q, const settings *s, kf_error *err)
{
    kf_screen *screen = q->screen;
    const kf_strings *files = &screen->call->files;
    const kf_stage stages[] = {{KF_STAGE_PARALLEL, query_batch, q}, {KF_STAGE_SERIAL, write_long_batch, q}};
    const char *header = formats[q->format].header;
    /* The first input is opened before the header is written, so that a wrong file prints no table. */
    if (files->count > 0)
        KF_TRY(kf_reader_open(screen->reader, files->items[0], NULL, err));
    KF_TRY(kf_writer_put(screen->writer, 0, header, strlen(header), NULL, err));
    for (size_t i = 0; i < files->count; i++) {
        if (i > 0)
            KF_TRY(kf_reader_open(screen->reader, files->items[i], NULL, err));
        KF_TRY(kf_screen_run(screen, stages, q->format == KMERS ? 2 : 1, err));
    }
    kf_buffer text = {0}, out = {0};
    kf_status status = KF_OK;
    for (size_t i = 0; status == KF_OK && i < s->sequences.count; i++)
        status = query_typed(q, s->sequences.items[i], i + 1, &text, &out, err);
    kf_buffer_free(&text);
    kf_buffer_free(&out);
    return status;
}

static kf_status run(querier *q, const settings *s, kf_error *err)
{
    kf_screen *screen = q->screen;
    kf_context *context = &screen->call->context;
    if (q->format == KMERS)
        context->batch_bytes = KF_MIN(context->batch_bytes, KMERS_BATCH_BYTES);
    q->slots = calloc(kf_pipeline_slots(context->threads), sizeof *q->slots);
    q->slices = calloc(context->threads, sizeof *q->slices);
    if (!q->slots || !q->slices)
        return kf_fail_memory(err);
    KF_TRY(kf_screen_start(screen, (const char *[]){s->output ? s->output : "-"}, 1, err));
    KF_TRY(query_inputs(q, s, err));
    KF_TRY(kf_screen_finish(screen, err));
    kf_screen_totals totals = kf_screen_add_up(screen);
    kf_summarise(&screen->call->console, "%s of %s reads match %s (%.2f%%); %s of %s k-mers hit",
                 kf_with_commas(totals.reads_matched).text, kf_with_commas(totals.reads).text,
                 screen->targets[0].index->path, kf_percent(totals.reads_matched, totals.reads),
                 kf_with_commas(screen->hits).text, kf_with_commas(screen->kmers).text);
    return KF_OK;
}

static kf_status check_settings(const kf_call *call, const settings *s, format *chosen, kf_error *err)
{
    if ((call->files.count > 0) == (s->sequences.count > 0))
        return kf_fail(err, KF_ERR_USAGE, "give either files of reads ('-' is stdin) or --seq");
    KF_TRY(kf_check_text_output(s->output, err));
    for (*chosen = 0; *chosen < KF_COUNT_OF(formats); ++*chosen)
        if (!s->format || strcmp(s->format, formats[*chosen].name) == 0)
            return KF_OK;
    return kf_fail(err, KF_ERR_USAGE, "--format takes reads, kmers or bed, not '%s'", s->format);
}

static kf_status query(kf_screen *screen, void *argument, kf_error *err)
{
    const settings *s = argument;
    const kf_call *call = screen->call;
    querier q = {screen};
    KF_TRY(check_settings(call, s, &q.format, err));
    kf_status status = run(&q, s, err);
    for (unsigned i = 0; q.slots && i < kf_pipeline_slots(call->context.threads); i++)
        free_slot(&q.slots[i]);
    for (unsigned i = 0; q.slices && i < call->context.threads; i++)
        kf_buffer_free(&q.slices[i]);
    free(q.slots);
    free(q.slices);
    return status;
}

static kf_status query_main(kf_call *call, kf_error *err)
{
    settings s = {0};
    const kf_option options[] = {
        {'x', "index", KF_OPTION_LIST, &s.screen.indexes, "INDEX",
         "the index (default: $KMERFILT_INDEX, else the only *.kmf here)"},
        {'o', "output", KF_OPTION_TEXT, (void *)&s.output, "FILE",
         "the table (default: stdout); .gz and .zst compress"},
        {0, "format", KF_OPTION_TEXT, (void *)&s.format, "FORMAT",
         "reads (default): a row a read; kmers: a row a k-mer; bed: the covered intervals"},
        {0, "seq", KF_OPTION_LIST, &s.sequences, "ACGT...",
         "query this sequence or k-mer instead of a file; repeatable"},
        {0},
    };
    return kf_screen_main(call, &s.screen, options, query, &s, err);
}

const kf_command kf_query_command = {
    .name = "query",
    .summary = "report the hits of each read, or of each k-mer",
    .usage = "[options] [-x INDEX] READS...",
    .about = "Looks up every k-mer, and prints for each read its name, length, k-mers, hits,\n"
             "the bases that matching stretches cover, and whether it matches (1 or 0).",
    .examples = "  kmerfilt query reads.fq\n"
                "  kmerfilt query --format kmers probes.fa\n"
                "  kmerfilt query -x genome.kmf --format bed assembly.fa -o shared.bed\n"
                "  kmerfilt query --no-verify --seq ACGTTGCATGCCGATAGGCTTAACCGTATGC\n",
    .main = query_main,
};
