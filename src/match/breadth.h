/* Estimates the share of each label's k-mers that lie in a matching stretch of any read.
 *
 * A label looks only at the k-mers whose hash falls in a sample, of a size that suits it, and sets a bit for
 * each. The bits that stay clear tell how many different ones there were: the linear counting of Whang,
 * Vander-Zanden and Taylor (1990). Threads share the bits, and their order does not matter.
 *
 * A false positive that is next to a run of true hits lengthens it, and in a deep, noisy sample those would
 * outnumber the label's k-mers. So a few k-mers at each end of a run are left out. That also loses true ones
 * where the sample is shallow, so a second count leaves out one more, and what that one costs is added back
 * for each of the few. */
#pragma once

#include "match/rule.h"

typedef struct {
    uint64_t first_word;
    uint32_t slots;    /* Each has a bit for either count. */
    uint32_t halvings; /* The label samples one k-mer in 2^halvings. */
} kf_breadth_label;

/* All zero is empty. */
typedef struct {
    const uint64_t *kmers;
    kf_breadth_label *labels;
    _Atomic uint64_t *words;
    uint64_t bytes;
    unsigned least_halvings;
    unsigned doubtful;    /* The k-mers at each end of a run that may well be false positives. */
    double true_doubtful; /* How many of them are not, on average. */
} kf_breadth;

/* `kmers` has the number of each label's, and must outlive it. It is to be freed after a failure too. */
KF_MUST_USE kf_status kf_breadth_init(kf_breadth *breadth, const uint64_t *kmers, uint32_t labels, double fpr,
                                      kf_error *err);

double kf_breadth_of(const kf_breadth *breadth, uint32_t label);

void kf_breadth_free(kf_breadth *breadth);

enum { KF_MOST_HALVINGS = 32 };

/* One thread's samples of a batch. All zero is empty. */
typedef struct {
    kf_breadth *breadth;
    kf_buffer samples[KF_MOST_HALVINGS + 1]; /* By their halvings, each made when first needed. */
    uint64_t made;                           /* A bit for each. */
    size_t near[KF_MOST_HALVINGS + 1];       /* Where the latest stretch started in each. */
    bool trims;                              /* The runs of the present read, */
    kf_run trusted;                          /* but not where they start or end as this does. */
} kf_sampler;

/* Starts on a batch. `sets` is not KF_EMPTY_SET for each hit in the spans. */
KF_MUST_USE kf_status kf_sampler_start(kf_sampler *sampler, kf_breadth *breadth, const kf_matcher *matcher,
                                       const kf_packed *packed, const uint32_t *sets, kf_error *err);

/* Starts on a read of that batch, which may be taken up again later. */
void kf_sampler_enter(kf_sampler *sampler, const kf_matcher *matcher, const kf_span *read);

/* Notes a run of the label's hits in a matching stretch of that read. */
KF_MUST_USE kf_status kf_sampler_add(kf_sampler *sampler, uint32_t label, kf_run kmers, kf_error *err);

void kf_sampler_free(kf_sampler *sampler);
