#include "match/rule.h"

#include "base/exactmath.h"

#include <inttypes.h>
#include <math.h>

kf_status kf_matcher_init(kf_matcher *matcher, const kf_filter *filter, kf_kmer_spec kmer,
                          const kmerfilt_rule *rule, uint64_t index_min_match, kf_error *err)
{
    *matcher = (kf_matcher){filter, kmer, KF_KERNELS(kf_kmers, filter->spec.cpu), *rule};
    /* The k + 7 bases of a smaller k would let far more unrelated reads match than walks do. */
    matcher->as_default_k = rule->sensitive && kmer.k < KF_DEFAULT_K && rule->min_match == 0;
    if (rule->min_score > 0 && !rule->sensitive)
        return kf_fail(err, KF_ERR_USAGE, KF_SETTING("min_score") " needs " KF_SETTING("sensitive"));
    if (kmer.k == 0)
        return kf_fail(err, KF_ERR_USAGE, "the index holds byte keys, not k-mers");
    if (rule->min_match == 0)
        matcher->rule.min_match = kf_default_min_match(kmer.k, index_min_match);
    if (matcher->as_default_k)
        matcher->rule.min_match = KF_MAX(matcher->rule.min_match, kf_default_min_match(KF_DEFAULT_K, 0));
    if (matcher->rule.min_match < kmer.k)
        return kf_fail(err, KF_ERR_USAGE,
                       KF_SETTING("min_match") " %" PRIu64 " is below the index's k, which is %u",
                       rule->min_match, kmer.k);
    return KF_OK;
}

bool kf_is_complex(const kf_matcher *matcher, kf_eightmers *scratch, const uint8_t *bases, uint64_t start,
                   uint64_t end, unsigned needed)
{
    if (needed == 0)
        return true;
    if (end - start < KF_EIGHTMER_OVERLAP + (uint64_t)needed)
        return false;
    if (matcher->kernels->eightmers(bases, start, end - start - KF_EIGHTMER_OVERLAP) >=
        needed) /* As for most stretches. */
        return true;
    uint64_t at = start;
    for (; at + KF_EIGHTMER_OVERLAP < end && needed > 0; at++) {
        unsigned eightmer = (uint16_t)kf_bits_from(bases, 2 * at);
        needed -= !(scratch->seen[eightmer / 64] >> eightmer % 64 & 1);
        scratch->seen[eightmer / 64] |= (uint64_t)1 << eightmer % 64;
    }
    while (at-- > start)
        scratch->seen[(uint16_t)kf_bits_from(bases, 2 * at) / 64] = 0;
    return needed == 0;
}

/* The chance that a Poisson count with this mean is `least` or more. */
static double poisson_tail(double mean, double least)
{
    /* So many standard deviations out, with some more for a small mean, the tail is nothing to warn of. */
    const double far = 10 * sqrt(mean) + 30, largest_exponent = 700;
    if (least > mean + far)
        return 0;
    if (mean > largest_exponent) /* Its first term underflows, and its spread is small. */
        return least <= mean;
    double fewer = 0, term = kf_exp(-mean);
    for (int count = 0; count < (int)least; count++) {
        fewer += term;
        term *= mean / (count + 1);
    }
    return 1 - fewer;
}

double kf_chance_match(const kf_matcher *matcher, uint64_t min_match, double fpr, uint64_t length)
{
    uint64_t bases = KF_MIN(min_match, length);
    if (matcher->as_default_k)
        bases = KF_MAX(bases, KF_DEFAULT_K);
    /* A stretch too short for the complexity or the cover that was asked for cannot match alone. */
    if (matcher->rule.min_complexity > 0)
        bases = KF_MAX(bases, KF_EIGHTMER_OVERLAP + (uint64_t)matcher->rule.min_complexity);
    if (length < matcher->kmer.k || bases > length)
        return 0;
    /* The expected number of runs: one starts at the first position or after a miss. */
    double runs = kf_pow(fpr, bases - matcher->kmer.k + 1) * (1 + (double)(length - bases) * (1 - fpr));
    /* The cover takes this many stretches at least, and their number is about Poisson. */
    return poisson_tail(runs,
                        KF_MAX(1, ceil(matcher->rule.min_cover * (double)length / (double)(bases + 1))));
}
