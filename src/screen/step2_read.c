/* Sends each read or pair to a bin, and writes it to that bin's outputs. Filtering has only one index. */
#include "base/files/fileio.h"
#include "base/limits/fit.h"
#include "screen/numbering.h"
#include "screen/slips.h"
#include "screen/step4_judge.h"
#include "screen/step5_write.h"
#include "seqio/edit.h"
#include "seqio/names.h"

#include <inttypes.h>
#include <stdlib.h>

typedef struct {
    kf_judge judge;
    kf_read_writer writer;
    uint64_t lone_mates; /* Reads that are flagged as paired, but whose mate is not next to them. */
} worker;

/* The inputs that something is to be said of at the end, of which the first is named. */
typedef struct {
    const char *first;
    size_t count;
} input_tally;

typedef struct {
    const kf_screening *screening;
    worker *workers;
    kf_bam_header bam_headers[2];
    kf_lane_watch lanes;
    kf_numbering *numbering; /* Null unless the reads are renamed. */
    const char *first_with_reads;
    kf_format written_format; /* Of that input, in a text output. */

    bool looks_paired; /* Of the open input. */
    kf_losses losses;
    uint64_t lone_mates;
    input_tally unpaired, with_lone_mates, with_dropped, with_tags;
} sorter;

static bool splits_mates(const kf_screen_options *options)
{
    return options->given->output2 || options->given->rest2;
}

static kf_status fail_without_pairs(const kf_screen_options *options, kf_error *err)
{
    return kf_fail_with_remedy(
        err, KF_ERR_USAGE, KF_REMEDY_GIVE_PAIRS, "%s",
        options->given->both ? KF_SETTING("both") " is for pairs"
                             : KF_SETTING("output2") " and " KF_SETTING("rest2") " are for second mates");
}

kf_status kf_check_read_settings(const kf_screen_options *options, kf_error *err)
{
    const kmerfilt_screening *given = options->given;
    if (given->single && (given->interleaved || given->mates))
        return kf_fail(err, KF_ERR_USAGE,
                       "%s is for pairs, and " KF_SETTING("single") " is for files without",
                       given->interleaved ? KF_SETTING("interleaved") : KF_SETTING("mates"));
    if (given->mates && given->interleaved)
        return kf_fail(err, KF_ERR_USAGE,
                       KF_SETTING("interleaved") " takes one file that holds both mates, not two");
    if (given->single && (given->both || splits_mates(options)))
        return fail_without_pairs(options, err);
    if (given->rest2 && !given->rest)
        return kf_fail(err, KF_ERR_USAGE,
                       KF_SETTING("rest2") " needs " KF_SETTING("rest") ", for the first mates");
    if (given->output2 && !given->output)
        return kf_fail(err, KF_ERR_USAGE,
                       KF_SETTING("output2") " needs " KF_SETTING("output") ", for the first mates");
    if (options->job == KMERFILT_CLASSIFY && !given->prefix && (given->suffix || given->bam))
        return kf_fail(err, KF_ERR_USAGE,
                       "%s needs " KF_SETTING("prefix") ", without which no reads are written",
                       given->suffix ? KF_SETTING("suffix") : KF_SETTING("bam"));
    if (given->rename && !kf_is_name_prefix(given->rename))
        return kf_fail(
            err, KF_ERR_USAGE,
            KF_SETTING("rename") " takes up to %d printable ASCII characters, without blanks or '@'",
            KF_MAX_NAME_PREFIX);
    return KF_OK;
}

/* One single read among two files of mates would put them out of step, so there every read must be in a pair.
 */
kf_pairing kf_pairing_to_read(const kf_screen_options *options)
{
    return kf_pairing_of(options) == KF_PAIRS_BY_FLAGS && splits_mates(options) ? KF_PAIRS_INTERLEAVED
                                                                                : kf_pairing_of(options);
}

static bool named_as_pairs(const kf_batch *batch)
{
    const kf_record *reads = batch->records;
    if (batch->count < 2 || kf_name_size(reads) == 0 ||
        (batch->count > 2 && kf_compare_names(reads, reads + 2) == KF_MATES))
        return false;
    kf_name_relation relation = kf_compare_names(reads, reads + 1);
    return relation == KF_MATES || (relation == KF_MATES_OR_NEIGHBOURS && batch->count > 3 &&
                                    kf_compare_names(reads + 2, reads + 3) == relation);
}

static uint64_t count_lone_mates(const kf_batch *batch)
{
    uint64_t count = 0;
    for (size_t i = 0; i < batch->count; i += kf_fragment_size(batch, i))
        count += kf_is_lone_mate(batch, i);
    return count;
}

static kf_status sort_batch(void *context, kf_job *job, kf_error *err)
{
    sorter *r = context;
    const kf_screening *s = r->screening;
    worker *own = &r->workers[job->worker];
    const kf_batch *batch = kf_reader_batch(s->reader, job->slot);
    if (!batch->paired && kf_pairing_of(s->options) == KF_PAIRS_BY_FLAGS) {
        if (batch->mated)
            own->lone_mates += count_lone_mates(batch);
        else if (job->number == 0)
            r->looks_paired = named_as_pairs(batch);
    }
    const uint64_t *bins;
    KF_TRY(kf_judge_batch(&own->judge, s, batch, job, &bins, err));
    const uint64_t *numbers = r->numbering ? kf_numbers(r->numbering, job->slot) : NULL;
    return kf_write_reads(&own->writer, s, batch, bins, numbers, job->slot, err);
}

/* Records are written as they came, so inputs of two formats would make a file of neither. */
static kf_status check_format(sorter *r, kf_error *err)
{
    const kf_screening *s = r->screening;
    const kf_screen_options *options = s->options;
    kf_format format = kf_reader_format(s->reader);
    if (!kf_all_paired(options) && format != KF_FORMAT_ALIGNMENTS &&
        (options->given->both || splits_mates(options)))
        return fail_without_pairs(options, err);
    if (format == KF_FORMAT_ALIGNMENTS)
        format = KF_FORMAT_FASTQ;
    if (format == KF_FORMAT_EMPTY || format == r->written_format)
        return KF_OK;
    const char *name = kf_reader_input(s->reader, 0)->name;
    if (r->written_format != KF_FORMAT_EMPTY && s->outputs.any_text)
        return kf_fail(err, KF_ERR_DATA,
                       "%s: it differs in format from %s, so their reads cannot share a file", name,
                       r->first_with_reads);
    r->written_format = format;
    return KF_OK;
}

static void tally_input(input_tally *inputs, const char *path, bool counts)
{
    if (counts && inputs->count++ == 0)
        inputs->first = kf_is_standard(path) ? "stdin" : path;
}

static void tally_losses(sorter *r, const char *path)
{
    kf_losses losses = {0};
    uint64_t lone_mates = 0;
    for (worker *each = r->workers; each < r->workers + r->screening->context.threads; each++) {
        kf_losses_add(&losses, &each->writer.losses);
        lone_mates += each->lone_mates;
        each->writer.losses = (kf_losses){0};
        each->lone_mates = 0;
    }
    tally_input(&r->unpaired, path, r->looks_paired);
    tally_input(&r->with_lone_mates, path, lone_mates > 0);
    tally_input(&r->with_dropped, path, losses.dropped > 0);
    tally_input(&r->with_tags, path, losses.untagged > 0);
    kf_losses_add(&r->losses, &losses);
    r->lone_mates += lone_mates;
    r->looks_paired = false;
}

static const char *and_others(input_tally inputs)
{
    return inputs.count > 1 ? ", here and in later inputs," : "";
}

static void report_losses(const sorter *r)
{
    const kf_screen_options *options = r->screening->options;
    const kf_context *context = &r->screening->context;
    if (r->unpaired.count)
        kf_tell(
            context, KF_HINT, r->unpaired.first,
            "its reads look paired, but were judged singly; if mates are next to each other, give " KF_SETTING(
                "interleaved"));
    if (r->with_lone_mates.count)
        kf_tell(
            context, KF_WARNING, r->with_lone_mates.first,
            "%" PRIu64
            " paired reads%s were judged alone, since their mates are not next to them; bring mates together with samtools collate, or give " KF_SETTING(
                "single"),
            r->lone_mates, and_others(r->with_lone_mates));
    if (r->with_dropped.count)
        kf_tell(context, KF_WARNING, r->with_dropped.first,
                "%" PRIu64 " secondary and supplementary records%s were dropped, %s", r->losses.dropped,
                and_others(r->with_dropped),
                kf_pairing_of(options) == KF_PAIRS_NONE
                    ? "as " KF_SETTING("single") " does"
                    : "since they are not next to their reads; samtools collate brings them together");
    if (r->with_tags.count)
        kf_tell(
            context, KF_WARNING, r->with_tags.first,
            "%" PRIu64
            " reads%s lost their tags, such as %s, in FASTQ; to keep them, end the output's name in .bam or give " KF_SETTING(
                "bam"),
            r->losses.untagged, and_others(r->with_tags), r->losses.tag);
    kf_note_misnamed_outputs(context, options, r->written_format);
}

static kf_status sort_inputs(sorter *r, kf_error *err)
{
    const kf_screening *s = r->screening;
    const kf_screen_options *options = s->options;
    static const char header[] = "name\tbin\tlabels\n";
    kf_hint_at_second_outputs(&s->context, options->given);
    kf_stage stages[2];
    size_t stage_count = 0;
    if (options->given->rename) {
        /* The other half is for long records, and for decoding ahead. */
        uint64_t memory = KF_MAX(kf_memory_beyond(&s->context, s->thread_bytes) / 2, KF_MIB);
        KF_TRY(kf_numbering_create(&r->numbering, s->reader, kf_pipeline_slots(s->context.threads), memory,
                                   err));
        stages[stage_count++] = kf_numbering_stage(r->numbering);
    }
    stages[stage_count++] = (kf_stage){KF_STAGE_PARALLEL, sort_batch, r};
    for (size_t i = 0; i < options->given->input_count; i++) {
        KF_TRY(kf_screening_open(s, i, err));
        if (i == 0)
            KF_TRY(kf_writer_put(s->outputs.writer, kf_report_output(&s->outputs, KF_ASSIGNMENTS), header,
                                 strlen(header), NULL, err));
        if (r->written_format == KF_FORMAT_EMPTY)
            r->first_with_reads = options->given->inputs[i];
        KF_TRY(check_format(r, err));
        KF_TRY(kf_lane_opened(&r->lanes, options, s->reader, err));
        if (s->outputs.any_bam)
            KF_TRY(kf_bam_outputs_admit(r->bam_headers, s, i, err));
        KF_TRY(kf_screening_run(s, stages, stage_count, err));
        tally_losses(r, options->given->inputs[i]);
        kf_lane_ended(&r->lanes, &s->context, options, s->reader, i);
        if (options->given->mates && strcmp(options->given->inputs[i], options->given->mates[i]) == 0)
            kf_tell(&s->context, KF_HINT, options->given->inputs[i], "it was given for both mates");
    }
    report_losses(r);
    return KF_OK;
}

kf_status kf_sort_reads(kf_screening *screening, kf_error *err)
{
    unsigned threads = screening->context.threads;
    sorter r = {screening, calloc(threads, sizeof(worker))};
    kf_status status = r.workers ? sort_inputs(&r, err) : kf_fail_memory(err);
    for (unsigned i = 0; r.workers && i < threads; i++) {
        kf_judge_free(&r.workers[i].judge);
        kf_read_writer_free(&r.workers[i].writer);
    }
    free(r.workers);
    kf_bam_header_free(&r.bam_headers[0]);
    kf_bam_header_free(&r.bam_headers[1]);
    kf_lane_watch_free(&r.lanes);
    kf_numbering_free(r.numbering);
    return status;
}
