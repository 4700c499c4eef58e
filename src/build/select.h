/* A least count, subtraction and intersection: set algebra on the keys themselves, before any filter. */
#pragma once

#include "build/ingest.h"

static inline bool kf_selects(const kmerfilt_options *selection)
{
    return selection->min_count > 1 || selection->subtract_count > 0 || selection->intersect_count > 0;
}

/* Replaces the input's store by one of the keys that pass, with their labels, or their counts if `counts`.
 * `labels` are the names of a labelled store's, for a note on those that lose all their keys. */
KF_MUST_USE kf_status kf_select(kf_input *input, const kmerfilt_options *selection, bool counts,
                                const kf_dictionary *labels, kf_spill *spill, const kf_budget *budget,
                                kf_kmer_spec kmer, kf_error *err);
