/* Tells the listener of settings that give misleading results with this index, or with these reads. */
#include "match/sensitive.h"
#include "screen/reports/reports.h"

#include <inttypes.h>

/* The share of unrelated reads or pairs that may match by chance without a warning. */
#define TOLERATED_CHANCE 1e-3

/* No longer stretch is advised: enough hits in a row for any read length at the highest false-positive rate.
 */
enum { MOST_EXTRA_BASES = 40 };

void kf_warn_of_rule(const kf_context *context, const kf_index *index, const kf_matcher *matcher)
{
    uint64_t length = index->header.short_length, needed = matcher->rule.min_match;
    if (length > 0 && length < needed && matcher->rule.sensitive)
        kf_tell(context, KF_WARNING, index->path,
                "it was built mostly from sequences of at most %" PRIu64 " bases, which leave " KF_SETTING(
                    "sensitive") " nothing to extend; give " KF_SETTING("min_match") " %" PRIu64,
                length, length);
    else if (length > 0 && length < needed)
        kf_tell(context, KF_WARNING, index->path,
                "it was built mostly from sequences of at most %" PRIu64 " bases, shorter than " KF_SETTING(
                    "min_match") " %" PRIu64
                                 ", so reads cannot match them; give " KF_SETTING(
                                     "min_match") " %" PRIu64
                                                  ", and build with a low " KF_SETTING(
                                                      "fpr") " or " KF_SETTING("type") " exact",
                length, needed, length);
}

/* The share of fragments that would match by false positives alone, if all were unrelated to the index and of
 * the lengths that were read. */
static double chance_share(const kf_results *results, size_t target, uint64_t min_match)
{
    const kf_totals *totals = &results->totals;
    double fpr = results->options->targets[target].index->stats.fpr, expected = 0;
    for (const kmerfilt_bin *class = totals->by_length; class < totals->by_length + KF_LENGTH_CLASSES;
         class ++)
        if (class->reads > 0)
            expected += (double)class->reads * kf_chance_match(&results->matchers[target], min_match, fpr,
                                                               class->bases / class->reads);
    double reads = (double)kf_totals_all(totals).reads, fragments = (double)totals->fragments;
    double pairs = reads - fragments, chance = expected / reads;
    double of_pair = results->options->given->both ? chance * chance : chance * (2 - chance);
    return ((fragments - pairs) * chance + pairs * of_pair) / fragments;
}

static void warn_of_chance_matches(const kf_results *results, size_t target)
{
    const kf_index *index = results->options->targets[target].index;
    uint64_t min_match = results->matchers[target].rule.min_match, enough = min_match;
    double share = chance_share(results, target, min_match);
    if (share <= TOLERATED_CHANCE)
        return;
    /* A read shorter than the stretch that is asked for need only match whole, so a longer one cannot help.
     */
    double of_short_reads = chance_share(results, target, min_match + MOST_EXTRA_BASES);
    double reachable = of_short_reads > TOLERATED_CHANCE ? 2 * of_short_reads : TOLERATED_CHANCE;
    while (chance_share(results, target, enough) > reachable)
        enough++;
    if (enough > min_match)
        kf_tell(results->context, KF_WARNING, index->path,
                "at its false-positive rate of %.2g, " KF_SETTING(
                    "min_match") " %" PRIu64
                                 " lets %.2g%% of unrelated reads of these lengths match; give " KF_SETTING(
                                     "min_match") " %" PRIu64
                                                  " or more, or build with a lower " KF_SETTING("fpr"),
                index->stats.fpr, min_match, KF_MIN(100 * share, 99), enough);
    if (of_short_reads > TOLERATED_CHANCE)
        kf_tell(
            results->context, KF_WARNING, index->path,
            "at its false-positive rate of %.2g, %.2g%% of unrelated reads of these lengths match, since a read "
            "of little more than %u bases needs only a hit or two; build with a lower " KF_SETTING(
                "fpr") " or a smaller " KF_SETTING("k"),
            index->stats.fpr, 100 * of_short_reads, index->kmer.k);
}

static void warn_of_low_score(const kf_results *results, size_t target)
{
    /* So far below the least safe score, chance matches may pass TOLERATED_CHANCE at any rate. */
    enum { TOLERATED_SHORTFALL = 3 };
    const kf_matcher *matcher = &results->matchers[target];
    kmerfilt_bin all = kf_totals_all(&results->totals);
    unsigned safe = kf_least_safe_score(matcher, all.bases / all.reads), given = matcher->rule.min_score;
    if (given > 0 && given + TOLERATED_SHORTFALL < safe)
        kf_tell(results->context, KF_WARNING, results->options->targets[target].index->path,
                "with " KF_SETTING(
                    "min_score") " %u, unrelated reads of these lengths may match by chance; give %u or more",
                given, safe);
}

void kf_warn_of_read_lengths(const kf_results *results)
{
    const kf_screen_options *options = results->options;
    uint64_t reads = kf_totals_all(&results->totals).reads;
    bool shows_matches = options->job != KMERFILT_QUERY || options->settings->format != KF_ROWS_OF_KMERS;
    for (size_t target = 0; reads > 0 && shows_matches && target < options->target_count; target++) {
        warn_of_chance_matches(results, target);
        warn_of_low_score(results, target);
    }
    if (options->given->input_count > 0 && results->totals.unjudged > reads / 10)
        kf_tell(
            results->context, KF_HINT, options->given->inputs[0],
            "over a tenth of the reads are shorter than k, and cannot match; build with a smaller " KF_SETTING(
                "k") " to judge them");
}

void kf_warn_of_held_reads(const kf_context *context, const kf_index *index, const kf_matcher *matcher,
                           const kf_held_reads *reads)
{
    if (!context->note)
        return;
    kf_warn_of_rule(context, index, matcher);
    kf_totals totals = {.bins = &(kmerfilt_bin){0}, .bin_count = 1, .fragments = reads->count};
    for (size_t i = 0; i < reads->count; i++) {
        kf_count_read(&totals, 0, reads->lengths[i]);
        totals.unjudged += reads->lengths[i] < index->kmer.k;
    }
    /* They are taken for a file of single reads. Having no name, it goes by the index's. */
    const char *name = index->path;
    kf_settings settings = {.screening = {.inputs = &name, .input_count = 1}};
    kf_screen_options as_file = {KMERFILT_FILTER, &settings, &settings.screening,
                                 &(kf_target){(kf_index *)index}, 1};
    kf_warn_of_read_lengths(&(kf_results){context, &as_file, matcher, .totals = totals});
}
