/* What the command prints of a job's result. */
#include "base/bits.h"
#include "base/emit.h"
#include "cli/call.h"

#include <inttypes.h>
#include <stdio.h>
#include <unistd.h>

enum { BARS = 24, BAR_WIDTH = 48 };

/* Reads have a great many k-mers of errors, which fall off from a count of 1. The picture is scaled to the
 * peak after them, which is at the coverage, or else to the first count. */
static uint64_t find_peak(const uint64_t *kmers, uint64_t high)
{
    enum { LEAST_SHARE = 1000 }; /* A peak below one part in this many of the first is only noise. */
    uint64_t valley = 0;
    while (valley + 1 < high && kmers[valley + 1] < kmers[valley])
        valley++;
    uint64_t peak = valley;
    for (uint64_t row = valley; row < high; row++)
        peak = kmers[row] > kmers[peak] ? row : peak;
    return kmers[peak] > kmers[0] / LEAST_SHARE ? peak : 0;
}

static void draw_spectrum(const uint64_t *kmers, uint64_t high)
{
    uint64_t peak = find_peak(kmers, high), step = kf_div_up(2 * (peak + 1), BARS), sums[BARS] = {0};
    for (uint64_t row = 0; row < KF_MIN(high, step * BARS); row++)
        sums[row / step] += kmers[row];
    size_t bars = BARS;
    while (bars > 0 && sums[bars - 1] == 0)
        bars--;
    uint64_t full = 1;
    for (size_t bar = peak / step; bar < bars; bar++)
        full = KF_MAX(full, sums[bar]);
    fprintf(stderr, "%11s  k-mers\n", "count");
    for (size_t bar = 0; bar < bars; bar++) {
        char counts[48], line[BAR_WIDTH + 1] = "";
        snprintf(counts, sizeof counts, step > 1 ? "%" PRIu64 "-%" PRIu64 : "%" PRIu64, bar * step + 1,
                 KF_MIN((bar + 1) * step, high));
        memset(line, '#', kf_div_up(KF_MIN(sums[bar], full) * BAR_WIDTH, full));
        fprintf(stderr, "%11s  %s%s %s\n", counts, line, sums[bar] > full ? ">" : "",
                kf_with_commas(sums[bar]).text);
    }
}

static const char *name_of_type(kmerfilt_type type)
{
    size_t number = 0;
    while (strcmp(kmerfilt_setting_at(number)->name, "type") != 0)
        number++;
    return kmerfilt_setting_at(number)->choice(type);
}

static void describe(const kmerfilt_info *info)
{
    printf("type             %s\n", name_of_type(info->type));
    if (info->k)
        printf("k                %u, %s\n", info->k, info->stranded ? "stranded" : "canonical");
    else
        printf("k                none: the keys are bytes\n");
    if (info->min_match)
        printf("--min-match      %s by default\n", kf_with_commas(info->min_match).text);
    if (info->counts)
        printf("counts           up to %s\n", kf_with_commas(info->count_limit).text);
    if (info->parts)
        printf("part             %u/%u\n", info->part, info->parts);
    printf("k-mers           %s%s\n", kf_with_commas(info->kmers).text,
           info->kmers_estimated ? " (an estimate)" : "");
    if (info->labels > 0)
        printf("labels           %s, whose names and sets take %s\n", kf_with_commas(info->labels).text,
               kf_as_bytes((double)info->label_bytes).text);
    printf("capacity         %s\n", kf_with_commas(info->capacity).text);
    printf("size             %s\n", kf_as_bytes((double)info->bytes).text);
    if (info->kmers)
        printf("bits per k-mer   %.2f\n", info->bits_per_kmer);
    if (info->type == KMERFILT_EXACT)
        printf("false positives  none\n");
    else
        printf("false positives  %.3g expected, %g requested\n", info->fpr, info->fpr_requested);
    printf("shards           %s\n", kf_with_commas(info->shards).text);
    printf("format version   %u\n", info->format_version);
}

static void summarise_index(kf_console *console, const char *path, const kmerfilt_info *info)
{
    char part[48] = "", labels[64] = "", rate[48] = "no false positives";
    if (info->parts)
        snprintf(part, sizeof part, "part %u/%u, ", info->part, info->parts);
    if (info->labels)
        snprintf(labels, sizeof labels, " in %s label%s", kf_with_commas(info->labels).text,
                 info->labels > 1 ? "s" : "");
    if (info->type != KMERFILT_EXACT)
        snprintf(rate, sizeof rate, "%.2g%% false positives", 100 * info->fpr);
    kf_summarise(console, "%s: %s%s%s %u-mers%s, %s, %s, %s", path, part,
                 info->kmers_estimated ? "about " : "", kf_with_commas(info->kmers).text, info->k, labels,
                 name_of_type(info->type), kf_as_bytes((double)info->bytes).text, rate);
}

static void summarise_reads(kf_call *call, const kmerfilt_result *result)
{
    const kmerfilt_totals *totals = result->totals;
    kf_figure matched = kf_with_commas(totals->reads_matched), reads = kf_with_commas(totals->reads);
    double percent = kf_percent(totals->reads_matched, totals->reads);
    if (call->command->id == KMERFILT_CLASSIFY)
        kf_summarise(&call->console, "%s of %s reads (%.2f%%) match %s", matched.text, reads.text, percent,
                     result->by_label ? "a label" : "an index");
    else if (call->command->id == KMERFILT_QUERY)
        kf_summarise(&call->console, "%s of %s reads match %s (%.2f%%); %s of %s k-mers hit", matched.text,
                     reads.text, result->index, percent, kf_with_commas(totals->hits).text,
                     kf_with_commas(totals->kmers).text);
    else
        kf_summarise(&call->console, "%s of %s reads match %s (%.2f%%); kept %s%s", matched.text, reads.text,
                     result->index, percent, kf_with_commas(totals->reads_kept).text,
                     kf_count_given(call, "mask") ? ", and masked the others" : "");
}

void kf_print_result(kf_call *call)
{
    const kmerfilt_result *result = kmerfilt_job_result(call->job);
    kmerfilt_command id = call->command->id;
    if (result->spectrum && !call->console.quiet && isatty(STDERR_FILENO))
        draw_spectrum(result->spectrum, result->spectrum_size - 1);
    if (id & KMERFILT_BUILDING_COMMANDS)
        summarise_index(&call->console, result->index, result->info);
    else if (id & KMERFILT_SCREENING_COMMANDS)
        summarise_reads(call, result);
    else if (id == KMERFILT_VERIFY)
        kf_summarise(&call->console, "%s: ok, every checksum of %s holds", result->index,
                     kf_as_bytes((double)result->info->bytes).text);
    else if (id != KMERFILT_INFO)
        kf_summarise(&call->console, "%s: %s k-mers", result->index,
                     kf_with_commas(result->info->kmers).text);
    else if (result->json)
        fputs(result->json, stdout);
    else
        describe(result->info);
}
