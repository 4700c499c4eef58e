/* What a screening counts. Each thread keeps its own totals, which are added up at the end. */
#pragma once

#include "base/bits.h"
#include "screen/options.h"

/* Short reads are counted by their exact length, and longer ones in eight classes for each doubling. */
enum {
    KF_EXACT_LENGTH_BITS = 8,
    KF_CLASS_BITS = 3,
    KF_LENGTH_CLASSES = (1 << KF_EXACT_LENGTH_BITS) + ((64 - KF_EXACT_LENGTH_BITS) << KF_CLASS_BITS),
};

/* A bin's part in the fragments that it did not get. */
typedef struct {
    uint64_t shared; /* Reads that it led with others. */
    bool matched;    /* By any fragment. */
} kf_lead;

/* Mates count singly, but in `fragments`. */
typedef struct {
    kmerfilt_bin *bins;
    kf_lead *leads; /* For each bin; counted only where leaders are found. */
    size_t bin_count;
    uint64_t fragments;   /* Single reads and pairs. */
    uint64_t too_short;   /* Reads shorter than every index's k. */
    uint64_t unjudged;    /* Those of them that left their fragment no way to match. */
    uint64_t kmers, hits; /* Only a query counts these. */
    kmerfilt_bin by_length[KF_LENGTH_CLASSES];
} kf_totals;

KF_MUST_USE kf_status kf_totals_init(kf_totals *totals, size_t bins, kf_error *err);
void kf_totals_add(kf_totals *sum, const kf_totals *more);
void kf_totals_free(kf_totals *totals);

static inline void kf_count_read(kf_totals *totals, size_t bin, uint64_t length)
{
    size_t class = length;
    if (length >> KF_EXACT_LENGTH_BITS) {
        unsigned top_bit = 63 - (unsigned)__builtin_clzll(length);
        class = (1 << KF_EXACT_LENGTH_BITS) + ((top_bit - KF_EXACT_LENGTH_BITS) << KF_CLASS_BITS) +
                (length >> (top_bit - KF_CLASS_BITS) & kf_low_mask(KF_CLASS_BITS));
    }
    totals->by_length[class].reads++;
    totals->by_length[class].bases += length;
    totals->bins[bin].reads++;
    totals->bins[bin].bases += length;
}

kmerfilt_bin kf_totals_all(const kf_totals *totals);

/* As the public struct, whose bins are those of `totals`. */
kmerfilt_totals kf_public_totals(const kf_totals *totals, const kf_screen_options *options);
