#include "seqio/reader.h"

#include "base/bits.h"
#include "seqio/mates.h"
#include "seqio/pacing.h"

#include <inttypes.h>
#include <stdlib.h>

typedef struct {
    kf_chunk chunks[2];
    size_t kept;        /* Reads from each file. */
    uint64_t earlier;   /* Reads of each file before them. */
    bool numbered_ends; /* See kf_mate_check. */
    kf_buffer records;
    kf_batch batch;
} slot;

struct kf_reader {
    const kf_context *context;
    kf_reader_options options;
    kf_input_file inputs[2]; /* One file, or two that are read in step. */
    unsigned files;
    kf_pacing pacing;
    kf_mate_check mate_check;
    uint64_t earlier_bytes, earlier_records; /* Of the inputs that have been closed. */
    unsigned slot_count;
    slot slots[];
};

kf_status kf_reader_create(kf_reader **reader, const kf_context *context, const kf_reader_options *options,
                           kf_error *err)
{
    unsigned slots = kf_pipeline_slots(context->threads);
    *reader = calloc(1, sizeof **reader + slots * sizeof(slot));
    if (!*reader)
        return kf_fail_memory(err);
    (*reader)->context = context;
    (*reader)->options = *options;
    (*reader)->slot_count = slots;
    return KF_OK;
}

static uint64_t bytes_read(const kf_reader *reader)
{
    uint64_t bytes = reader->earlier_bytes;
    for (unsigned i = 0; i < reader->files; i++)
        if (reader->inputs[i].source)
            bytes += kf_source_position(reader->inputs[i].source);
    return bytes;
}

double kf_reader_left_over_read(const kf_reader *reader)
{
    uint64_t done = bytes_read(reader), total = reader->options.total_bytes;
    return done > 0 && total > done ? (double)(total - done) / (double)done : 0;
}

uint64_t kf_reader_records(const kf_reader *reader)
{
    return reader->earlier_records + reader->inputs[0].reads + reader->inputs[1].reads;
}

static void close_inputs(kf_reader *reader)
{
    reader->earlier_bytes = bytes_read(reader);
    reader->earlier_records = kf_reader_records(reader);
    kf_input_close(&reader->inputs[0]);
    kf_input_close(&reader->inputs[1]);
}

void kf_reader_free(kf_reader *reader)
{
    if (!reader)
        return;
    close_inputs(reader);
    for (slot *s = reader->slots; s < reader->slots + reader->slot_count; s++) {
        for (unsigned i = 0; i < 2; i++) {
            kf_chunk_free(&s->chunks[i].text);
            kf_bam_chunk_free(&s->chunks[i].bam);
        }
        kf_buffer_free(&s->records);
    }
    free(reader);
}

static kf_status fail_counts(const kf_reader *reader, unsigned shorter, uint64_t records, kf_error *err)
{
    return kf_fail(err, KF_ERR_DATA, "%s: record %" PRIu64 " has no mate: %s ends after %" PRIu64 " records",
                   reader->inputs[1 - shorter].name, records + 1, reader->inputs[shorter].name, records);
}

/* Damage to compressed data shows first as senseless text. Names it as the cause, where it can be found. */
static bool blame_damage(kf_reader *reader, kf_error *err)
{
    for (unsigned i = 0; i < reader->files; i++)
        if (reader->inputs[i].source && kf_source_blame_damage(reader->inputs[i].source, err))
            return true;
    return false;
}

static kf_status check_formats(const kf_reader *reader, kf_error *err)
{
    const kf_input_file *first = &reader->inputs[0], *second = &reader->inputs[1];
    if (first->sniffed.format == second->sniffed.format)
        return KF_OK;
    if (first->sniffed.format == KF_FORMAT_EMPTY || second->sniffed.format == KF_FORMAT_EMPTY)
        return fail_counts(reader, first->sniffed.format != KF_FORMAT_EMPTY, 0, err);
    return kf_fail_with_remedy(
        err, KF_ERR_DATA, first->sniffed.format == KF_FORMAT_FASTA ? KF_REMEDY_NAME_GENOME : KF_NO_REMEDY,
        "%s and %s are given as mates, but differ in format", first->name, second->name);
}

static kf_status open_inputs(kf_reader *reader, const char *path, const char *mates, kf_error *err)
{
    kf_input_file *inputs = reader->inputs;
    close_inputs(reader);
    reader->files = mates ? 2 : 1;
    KF_TRY(kf_input_open(&inputs[0], reader->context, path, err));
    if (mates) {
        KF_TRY(kf_input_open(&inputs[1], reader->context, mates, err));
        KF_TRY(kf_source_link(inputs[0].source, inputs[1].source, err));
    }
    for (unsigned i = 0; i < reader->files; i++)
        KF_TRY(kf_input_start(&inputs[i], &reader->options, reader->files, err));
    for (unsigned i = 0; i < reader->files; i++)
        (void)kf_source_task_seconds(inputs[i].source); /* That was before any stage. */
    if (mates)
        KF_TRY(check_formats(reader, err));
    reader->mate_check = (kf_mate_check){.files = {inputs[0].name, inputs[reader->files - 1].name},
                                         .interleaved = !mates,
                                         .flagged = kf_reader_format(reader) == KF_FORMAT_ALIGNMENTS};
    kf_pacing_init(&reader->pacing, reader->context->batch_bytes,
                   (size_t[]){inputs[0].sniffed.line_bytes, inputs[1].sniffed.line_bytes});
    return KF_OK;
}

kf_status kf_reader_open(kf_reader *reader, const char *path, const char *mates, kf_error *err)
{
    kf_status status = open_inputs(reader, path, mates, err);
    if (status == KF_ERR_DATA)
        blame_damage(reader, err);
    return status;
}

kf_format kf_reader_format(const kf_reader *reader)
{
    return reader->inputs[0].sniffed.format;
}

const kf_input_file *kf_reader_input(const kf_reader *reader, unsigned number)
{
    return &reader->inputs[number];
}

const kf_batch *kf_reader_batch(const kf_reader *reader, unsigned number)
{
    return &reader->slots[number].batch;
}

static bool file_has_ended(const slot *s, unsigned file)
{
    return s->chunks[file].text.block.last;
}

static bool all_have_ended(const kf_reader *reader, const slot *s)
{
    return file_has_ended(s, 0) && file_has_ended(s, reader->files - 1);
}

static bool pairs_by_place(const kf_reader *reader)
{
    return reader->files == 2 || reader->options.pairing == KF_PAIRS_INTERLEAVED;
}

/* Without titles, mates in two files share a line number, which shows a blank line where a mate should be. */
static bool checks_names(const kf_reader *reader)
{
    return pairs_by_place(reader) && !reader->options.ignore_names &&
           (kf_reader_format(reader) != KF_FORMAT_LINES || reader->files == 2);
}

static kf_status fetch(kf_reader *reader, unsigned file, kf_job *job, kf_error *err)
{
    slot *s = &reader->slots[job->slot];
    kf_input_file *input = &reader->inputs[file];
    size_t want = reader->files == 2 ? kf_pacing_want(&reader->pacing, file, job->number, input->fetched)
                                     : reader->context->batch_bytes;
    KF_TRY(kf_input_fetch(input, &s->chunks[file], want, job->number == 0, err));
    job->task_seconds = kf_source_task_seconds(input->source);
    job->last = file + 1 == reader->files && all_have_ended(reader, s);
    return KF_OK;
}

/* A stage for each file, so that two are decompressed at the same time. */
static kf_status fetch_first(void *reader, kf_job *job, kf_error *err)
{
    return fetch(reader, 0, job, err);
}

static kf_status fetch_second(void *reader, kf_job *job, kf_error *err)
{
    return fetch(reader, 1, job, err);
}

static kf_status load(void *context, kf_job *job, kf_error *err)
{
    kf_reader *reader = context;
    for (unsigned i = 0; i < reader->files; i++)
        KF_TRY(kf_input_load(&reader->inputs[i], &reader->slots[job->slot].chunks[i], job->worker, err));
    return KF_OK;
}

/* Decides how many reads of each file make whole pairs. */
static kf_status pair_up(kf_reader *reader, slot *s, kf_error *err)
{
    size_t count = kf_input_reads(&reader->inputs[0], &s->chunks[0]);
    s->earlier = reader->inputs[0].reads;
    s->kept = count;
    if (reader->files == 2) {
        size_t other = kf_input_reads(&reader->inputs[1], &s->chunks[1]);
        unsigned shorter = other < count;
        s->kept = KF_MIN(count, other);
        if (count != other && file_has_ended(s, shorter))
            return fail_counts(reader, shorter, s->earlier + s->kept, err);
    } else if (pairs_by_place(reader) && count % 2) {
        s->kept--;
        if (!file_has_ended(s, 0))
            return KF_OK;
        kf_error_set(err,
                     "%s: record %" PRIu64 " has no mate: an interleaved file needs an even number of reads",
                     reader->inputs[0].name, s->earlier + count);
        if (kf_reader_format(reader) == KF_FORMAT_ALIGNMENTS)
            kf_advise_collating(err);
        return KF_ERR_DATA;
    }
    return KF_OK;
}

static kf_status learn_names(kf_reader *reader, slot *s, kf_error *err)
{
    kf_mate_check *check = &reader->mate_check;
    unsigned last = reader->files - 1;
    size_t step = check->interleaved ? 2 : 1;
    for (size_t read = 0; read < s->kept && check->pairs_seen < KF_PAIRS_TO_LEARN_FROM; read += step) {
        kf_record first = kf_input_named(&reader->inputs[0], &s->chunks[0], read),
                  second = kf_input_named(&reader->inputs[last], &s->chunks[last], read + step - 1);
        KF_TRY(kf_learn_mate_names(check, &first, &second, err));
    }
    s->numbered_ends = check->numbered_ends;
    return KF_OK;
}

static kf_status join(void *context, kf_job *job, kf_error *err)
{
    kf_reader *reader = context;
    slot *s = &reader->slots[job->slot];
    bool starved[2];
    uint64_t used[2];
    for (unsigned i = 0; i < reader->files; i++)
        KF_TRY(kf_input_join(&reader->inputs[i], &s->chunks[i], err));
    KF_TRY(pair_up(reader, s, err));
    if (checks_names(reader))
        KF_TRY(learn_names(reader, s, err));
    for (unsigned i = 0; i < reader->files; i++) {
        starved[i] = kf_input_reads(&reader->inputs[i], &s->chunks[i]) == 0;
        KF_TRY(kf_input_keep(&reader->inputs[i], &s->chunks[i], s->kept, err));
        used[i] = kf_input_used(&reader->inputs[i]);
    }
    if (reader->files == 2)
        kf_pacing_report(&reader->pacing, used, starved);
    return kf_progress(reader->context, "reading", bytes_read(reader), reader->options.total_bytes, err);
}

static kf_status assemble(void *context, kf_job *job, kf_error *err)
{
    kf_reader *reader = context;
    slot *s = &reader->slots[job->slot];
    kf_batch *batch = &s->batch;
    unsigned files = reader->files;
    KF_TRY(kf_buffer_renew(&s->records, s->kept * files * sizeof(kf_record), err));
    kf_record *records = (kf_record *)s->records.data;
    *batch = (kf_batch){.records = records,
                        .count = s->kept * files,
                        .paired = pairs_by_place(reader),
                        .carried = s->chunks[0].text.carried,
                        .open = reader->inputs[0].text.pieces && !all_have_ended(reader, s)};
    for (unsigned i = 0; i < files; i++)
        KF_TRY(kf_input_records(&reader->inputs[i], &s->chunks[i], s->kept, records + i, files, err));
    for (unsigned i = 0; kf_reader_format(reader) == KF_FORMAT_ALIGNMENTS && i < files; i++) {
        const kf_bam_chunk *chunk = &s->chunks[i].bam;
        batch->mated = batch->paired ? NULL : (const bool *)chunk->mated.data;
        batch->alignments[i] = (const kf_alignment *)chunk->alignments.data;
        batch->alignment_counts[i] = chunk->alignments.size / sizeof(kf_alignment);
    }
    if (!checks_names(reader))
        return KF_OK;
    return kf_check_mate_names(&reader->mate_check, s->numbered_ends, records, batch->count,
                               files == 2 ? s->earlier : s->earlier / 2, err);
}

static kf_status trim(void *context, kf_job *job, kf_error *err)
{
    (void)err;
    kf_reader *reader = context;
    for (unsigned i = 0; i < reader->files; i++)
        kf_input_trim(&reader->inputs[i], &reader->slots[job->slot].chunks[i]);
    return KF_OK;
}

kf_status kf_reader_run(kf_reader *reader, const kf_stage *stages, size_t count, kf_error *err)
{
    if (kf_reader_format(reader) == KF_FORMAT_EMPTY)
        return KF_OK;
    kf_stage all[KF_MAX_STAGES];
    size_t used = 0;
    all[used++] = (kf_stage){KF_STAGE_SOURCE, fetch_first, reader};
    if (reader->files == 2)
        all[used++] = (kf_stage){KF_STAGE_SOURCE, fetch_second, reader};
    all[used++] = (kf_stage){KF_STAGE_PARALLEL, load, reader};
    all[used++] = (kf_stage){KF_STAGE_SERIAL, join, reader};
    all[used++] = (kf_stage){KF_STAGE_PARALLEL, assemble, reader};
    memcpy(all + used, stages, count * sizeof *stages);
    used += count;
    all[used++] = (kf_stage){KF_STAGE_PARALLEL, trim, reader};
    kf_status status = kf_run_stages(reader->context, all, used, err);
    if (status == KF_ERR_DATA && !blame_damage(reader, err))
        for (unsigned i = 0; i < reader->files; i++)
            kf_input_suggest_damage(&reader->inputs[i], err);
    return status;
}
