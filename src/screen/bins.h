/* The bins of a screening, by number and by name. */
#pragma once

#include "screen/options.h"

/* All zero is empty. */
typedef struct {
    const char **names;
    size_t count;   /* With the extra ones. */
    size_t *firsts; /* The first bin of each target. */
} kf_bins;

/* Refuses two of one name. They are to be freed after a failure too. */
KF_MUST_USE kf_status kf_bins_init(kf_bins *bins, const kf_screen_options *options, kf_error *err);

/* The number of KF_BIN_AMBIGUOUS or KF_BIN_NONE. */
static inline size_t kf_extra_bin(const kf_bins *bins, unsigned extra)
{
    return bins->count - KF_EXTRA_BINS + extra;
}

/* The file for a bin's reads, or for its mates 0 or 1, which the caller frees. */
KF_MUST_USE kf_status kf_bin_path(char **path, const kf_screen_options *options, const char *name,
                                  unsigned mate, kf_error *err);

void kf_bins_free(kf_bins *bins);
