#include "screen/totals.h"

#include <stdlib.h>

kf_status kf_totals_init(kf_totals *totals, size_t bins, kf_error *err)
{
    enum { CACHE_LINE = 64 }; /* Two threads' bins must not share one. */
    *totals = (kf_totals){calloc(bins + CACHE_LINE / sizeof(kmerfilt_bin), sizeof(kmerfilt_bin)),
                          calloc(bins + CACHE_LINE / sizeof(kf_lead), sizeof(kf_lead)), bins};
    return totals->bins && totals->leads ? KF_OK : kf_fail_memory(err);
}

static void add_amounts(kmerfilt_bin *sums, const kmerfilt_bin *more, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        sums[i].reads += more[i].reads;
        sums[i].bases += more[i].bases;
    }
}

void kf_totals_add(kf_totals *sum, const kf_totals *more)
{
    add_amounts(sum->bins, more->bins, sum->bin_count);
    add_amounts(sum->by_length, more->by_length, KF_LENGTH_CLASSES);
    for (size_t bin = 0; bin < sum->bin_count; bin++) {
        sum->leads[bin].shared += more->leads[bin].shared;
        sum->leads[bin].matched |= more->leads[bin].matched;
    }
    sum->fragments += more->fragments;
    sum->too_short += more->too_short;
    sum->unjudged += more->unjudged;
    sum->kmers += more->kmers;
    sum->hits += more->hits;
}

void kf_totals_free(kf_totals *totals)
{
    free(totals->bins);
    free(totals->leads);
    totals->bins = NULL;
    totals->leads = NULL;
}

static kmerfilt_bin sum_of(const kmerfilt_bin *amounts, size_t count)
{
    kmerfilt_bin sum = {0};
    for (size_t i = 0; i < count; i++)
        add_amounts(&sum, &amounts[i], 1);
    return sum;
}

kmerfilt_bin kf_totals_all(const kf_totals *totals)
{
    return sum_of(totals->bins, totals->bin_count);
}

kmerfilt_totals kf_public_totals(const kf_totals *totals, const kf_screen_options *options)
{
    size_t none = totals->bin_count - 1; /* The bin of the reads that match nothing. */
    kmerfilt_bin all = kf_totals_all(totals), matched = sum_of(totals->bins, none);
    uint64_t kept = options->given->deplete ? totals->bins[none].reads : matched.reads;
    return (kmerfilt_totals){
        .size = sizeof(kmerfilt_totals),
        .reads = all.reads,
        .bases = all.bases,
        .reads_matched = matched.reads,
        .bases_matched = matched.bases,
        .reads_kept = options->job == KMERFILT_FILTER ? kept : 0,
        .reads_too_short = totals->too_short,
        .bins = totals->bins,
        .bin_room = totals->bin_count,
        .kmers = totals->kmers,
        .hits = totals->hits,
    };
}
