#include "cli/route.h"

#include "seqio/names.h"

#include <stdlib.h>

typedef struct {
    kf_packed packed;
    kf_buffer scratch;
    kf_buffer numbers;
} workspace;

/* The best index so far, for one read or pair. */
typedef struct {
    uint64_t covered, bin;
} choice;

typedef struct {
    kf_screen *screen;
    kf_skip_goal goal;
    const char *const *outputs;
    bool *as_bam;          /* For each output. */
    workspace *workspaces; /* One a worker. */
    bool looks_paired;
} router;

kf_status kf_route_check_pairs(kf_screen *screen, kf_error *err)
{
    bool two_files = screen->call->files.count == 2;
    if (two_files && screen->settings->interleaved)
        return kf_fail(err, KF_ERR_USAGE, "--interleaved takes one file that holds both mates, not two");
    screen->paired = two_files || screen->settings->interleaved;
    if (screen->settings->both && !screen->paired)
        return kf_fail(err, KF_ERR_USAGE, "--both is for pairs: give two files, or --interleaved");
    return KF_OK;
}

static void prefer(const kf_screen *screen, size_t target, const uint64_t *covered, size_t count,
                   choice *choices)
{
    for (size_t i = 0; i < count; i++) {
        uint64_t bases = screen->paired ? covered[2 * i] + covered[2 * i + 1] : covered[i];
        if (screen->paired && screen->settings->both && (!covered[2 * i] || !covered[2 * i + 1]))
            bases = 0;
        if (target == 0)
            choices[i] = (choice){bases, bases ? 0 : screen->target_count + KF_BIN_NONE};
        else if (bases > choices[i].covered)
            choices[i] = (choice){bases, target};
        else if (bases > 0 && bases == choices[i].covered)
            choices[i].bin = screen->target_count + KF_BIN_AMBIGUOUS;
    }
}

static void count_reads(kf_screen *screen, const kf_batch *batch, const choice *choices, uint64_t *sums)
{
    size_t bins = screen->target_count + KF_EXTRA_BINS, least_k = KF_MAX_K, too_short = 0;
    for (size_t i = 0; i < screen->target_count; i++)
        least_k = KF_MIN(least_k, screen->targets[i].matcher.kmer.k);
    memset(sums, 0, 2 * bins * sizeof *sums);
    for (size_t i = 0; i < batch->count; i++) {
        uint64_t bin = choices[i >> screen->paired].bin;
        sums[2 * bin]++;
        sums[2 * bin + 1] += batch->records[i].length;
        too_short += batch->records[i].length < least_k;
    }
    for (size_t bin = 0; bin < bins; bin++) {
        screen->bins[bin].reads += sums[2 * bin];
        screen->bins[bin].bases += sums[2 * bin + 1];
    }
    screen->too_short += too_short;
}

static kf_status write_reads(const router *r, const kf_batch *batch, const choice *choices, unsigned slot,
                             kf_error *err)
{
    const kf_screen *screen = r->screen;
    bool aligned = kf_reader_format(screen->reader) == KF_FORMAT_ALIGNMENTS;
    for (size_t i = 0; i < batch->count; i++) {
        size_t output = 2 * choices[i >> screen->paired].bin;
        bool second = i & screen->paired;
        /* Within one file of alignments, either mate may come first. */
        if (aligned && screen->settings->interleaved &&
            kf_alignment_mate(&batch->records[i & ~(size_t)1]) == 2)
            second = !second;
        output += second && r->outputs[output + 1];
        if (!r->outputs[output])
            continue;
        kf_buffer *out = kf_writer_buffer(screen->writer, slot, output);
        const kf_record *record = &batch->records[i];
        if (aligned)
            KF_TRY((r->as_bam[output] ? kf_alignment_put_bam : kf_alignment_put_fastq)(record, out, err));
        else
            KF_TRY(kf_buffer_append(out, record->text, record->text_size, err));
    }
    return KF_OK;
}

static bool looks_paired(const kf_screen *screen, const kf_batch *batch)
{
    const kf_record *first = batch->records;
    if (kf_reader_format(screen->reader) == KF_FORMAT_ALIGNMENTS)
        return batch->count > 0 && kf_alignment_mate(first);
    return batch->count > 1 && kf_name_size(first) > 0 && kf_are_mates(first, first + 1) &&
           (batch->count == 2 || !kf_are_mates(first, first + 2));
}

static kf_status route_batch(void *context, kf_job *job, kf_error *err)
{
    router *r = context;
    kf_screen *screen = r->screen;
    workspace *own = &r->workspaces[job->worker];
    const kf_batch *batch = kf_reader_batch(screen->reader, job->slot);
    if (job->number == 0)
        r->looks_paired = looks_paired(screen, batch);
    size_t bins = screen->target_count + KF_EXTRA_BINS;
    KF_TRY(kf_buffer_renew(&own->numbers,
                           batch->count * (sizeof(uint64_t) + sizeof(choice)) + 2 * bins * sizeof(uint64_t),
                           err));
    uint64_t *sums = (uint64_t *)own->numbers.data, *covered = sums + 2 * bins;
    choice *choices = (choice *)(covered + batch->count);

    KF_TRY(kf_pack(&own->packed, screen->call->context.cpu, batch->records, batch->count, job, err));
    for (size_t target = 0; target < screen->target_count; target++) {
        KF_TRY(kf_skip_scan(&screen->targets[target].matcher, &own->packed, r->goal, &own->scratch, job,
                            covered, err));
        prefer(screen, target, covered, batch->count >> screen->paired, choices);
    }
    if (own->packed.positions > KF_LONG_BATCH)
        kf_packed_free(&own->packed);
    count_reads(screen, batch, choices, sums);
    return write_reads(r, batch, choices, job->slot, err);
}

static kf_status start_bam(const router *r, size_t output, kf_error *err)
{
    const kf_screen *screen = r->screen;
    bool two_files = screen->call->files.count == 2;
    const kf_alignments *input = kf_reader_alignments(screen->reader, two_files && output % 2);
    if (!input)
        return kf_fail(err, KF_ERR_USAGE,
                       "%s: BAM is written only for SAM, BAM or CRAM input; end the name in .gz or .zst",
                       r->outputs[output]);
    if (two_files && !r->outputs[output | 1])
        return kf_fail(err, KF_ERR_USAGE,
                       "%s: mates from two files keep their own headers, so they need two BAM outputs",
                       r->outputs[output]);
    kf_document header = {0};
    kf_status status = kf_alignments_put_header(input, &header.text, err);
    if (status == KF_OK)
        return kf_screen_put(r->screen, output, &header, err);
    kf_buffer_free(&header.text);
    return status;
}

static kf_status run(router *r, size_t count, kf_error *err)
{
    kf_screen *screen = r->screen;
    const kf_strings *files = &screen->call->files;
    KF_TRY(kf_screen_start(screen, r->outputs, count, err));
    KF_TRY(kf_reader_open(screen->reader, files->items[0], files->count == 2 ? files->items[1] : NULL, err));
    for (size_t output = 0; output < 2 * (screen->target_count + KF_EXTRA_BINS); output++) {
        r->as_bam[output] = r->outputs[output] && kf_output_kind_of(r->outputs[output]) == KF_OUTPUT_BAM;
        if (r->as_bam[output])
            KF_TRY(start_bam(r, output, err));
    }
    KF_TRY(kf_screen_run(screen, &(kf_stage){KF_STAGE_PARALLEL, route_batch, r}, 1, err));
    if (r->looks_paired && !screen->paired)
        kf_hint(
            &screen->call->console, files->items[0],
            "its reads look paired, but were judged singly; if mates are next to each other, give --interleaved");
    if (files->count == 2 && strcmp(files->items[0], files->items[1]) == 0)
        kf_hint(&screen->call->console, files->items[0], "it was given for both mates");
    return KF_OK;
}

kf_status kf_route(kf_screen *screen, kf_skip_goal goal, const char *const *outputs, size_t count,
                   kf_error *err)
{
    unsigned threads = screen->call->context.threads;
    router r = {screen, goal, outputs, calloc(count, sizeof(bool)), calloc(threads, sizeof(workspace))};
    kf_status status = r.as_bam && r.workspaces ? run(&r, count, err) : kf_fail_memory(err);
    for (unsigned worker = 0; r.workspaces && worker < threads; worker++) {
        kf_packed_free(&r.workspaces[worker].packed);
        kf_buffer_free(&r.workspaces[worker].scratch);
        kf_buffer_free(&r.workspaces[worker].numbers);
    }
    free(r.workspaces);
    free(r.as_bam);
    return status;
}
