/* When a read matches.
 *
 * A stretch is the bases under a run of consecutive hits that cannot be extended. It matches if it is
 * long enough and holds enough different 8-mers. A read matches if such stretches cover enough of it. The
 * sensitive rule extends stretches through errors. */
#pragma once

#include "filter/filter.h"
#include "kmer/packed.h"

#include <kmerfilt.h>

enum {
    KF_DEFAULT_EXTRA_BASES = 7,  /* Beyond k in a stretch, which makes eight hits in a row. */
    KF_MAX_COMPLEXITY = 1 << 16, /* All the 8-mers that there are. */
    KF_MAX_SCORE = 200,
    KF_EIGHTMER_OVERLAP = 7, /* A stretch has this many fewer 8-mers than bases. */
};

static inline uint64_t kf_default_min_match(unsigned k, uint64_t recorded)
{
    return recorded ? recorded : k + KF_DEFAULT_EXTRA_BASES;
}

/* A rule set to work on one filter. Threads may share it. */
typedef struct {
    const kf_filter *filter;
    kf_kmer_spec kmer;
    const kf_kmer_kernels *kernels;
    kmerfilt_rule rule; /* With `min_match` filled in. */
    /* The sensitive rule at a small k also matches the exact stretches that the default k would find. */
    bool as_default_k;
} kf_matcher;

/* The rate that the filter was built for. */
static inline double kf_false_positive_rate(const kf_filter *filter)
{
    return filter->ops->exact ? 0 : filter->spec.fpr;
}

static inline double kf_matcher_fpr(const kf_matcher *matcher)
{
    return kf_false_positive_rate(matcher->filter);
}

/* The numbers of the rule are within their ranges. `index_min_match` is the default that the index records,
 * or 0. */
KF_MUST_USE kf_status kf_matcher_init(kf_matcher *matcher, const kf_filter *filter, kf_kmer_spec kmer,
                                      const kmerfilt_rule *rule, uint64_t index_min_match, kf_error *err);

static inline bool kf_filter_hashes_kmers(const kf_matcher *matcher)
{
    return matcher->filter->ops->contains_kmers && matcher->kmer.k <= KF_MAX_INVERTIBLE_K;
}

/* What an exact stretch needs in a read of some length, which is at least k. */
typedef struct {
    uint64_t hits;
    unsigned complexity;
} kf_requirement;

static inline kf_requirement kf_requirement_for(const kf_matcher *matcher, uint64_t length)
{
    enum { MOST_EIGHTMERS = 32 }; /* The default looks at no more than so many. */
    uint64_t bases = KF_MIN(matcher->rule.min_match, length);
    if (matcher->as_default_k)
        bases = KF_MAX(bases, KF_DEFAULT_K);
    unsigned eightmers = (unsigned)KF_MIN(bases - KF_MIN(bases, KF_EIGHTMER_OVERLAP), MOST_EIGHTMERS);
    /* Short k-mers join up into simple repeats that the reference lacks, so those must nearly all differ. */
    unsigned usual = matcher->as_default_k ? eightmers - 1 : (unsigned)kf_div_up(3 * (uint64_t)eightmers, 4);
    int given = matcher->rule.min_complexity;
    return (kf_requirement){bases - matcher->kmer.k + 1, given == 0 ? usual : (unsigned)KF_MAX(given, 0)};
}

/* The least n for which `chance` times `factor`^n is at most `enough`. */
static inline unsigned kf_steps_down(double chance, double factor, double enough)
{
    unsigned steps = 0;
    for (; chance > enough; steps++)
        chance *= factor;
    return steps;
}

static inline bool kf_covers_enough(const kf_matcher *matcher, uint64_t covered, uint64_t length)
{
    return covered > 0 && (double)covered / (double)length >= matcher->rule.min_cover;
}

/* Adds up matching stretches, which come in order and may overlap. */
typedef struct {
    uint64_t bases, end;
} kf_cover;

static inline void kf_cover_add(kf_cover *cover, uint64_t start, uint64_t end)
{
    cover->bases += end - KF_MAX(start, cover->end);
    cover->end = end;
}

/* Scratch space for counting 8-mers: all zero, before and after each use. */
typedef struct {
    uint64_t seen[KF_MAX_COMPLEXITY / 64];
} kf_eightmers;

/* Whether the packed bases [start, end) hold at least `needed` different 8-mers. */
bool kf_is_complex(const kf_matcher *matcher, kf_eightmers *scratch, const uint8_t *bases, uint64_t start,
                   uint64_t end, unsigned needed);

/* The chance that an unrelated read of this length has enough false positives in a row to match. */
double kf_chance_match(const kf_matcher *matcher, uint64_t min_match, double fpr, uint64_t length);

/* Up to 64 bytes of 0 or 1 as bits. It reads whole words. */
static inline uint64_t kf_gather_bits(const uint8_t *bytes, unsigned count)
{
    uint64_t bits = 0;
    for (unsigned at = 0; at < count; at += 8)
        bits |= (kf_load64(bytes + at) & 0x0101010101010101U) * 0x0102040810204080U >> 56 << at;
    return bits & kf_low_mask(count);
}
