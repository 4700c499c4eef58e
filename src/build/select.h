/* A least count, subtraction and intersection: set algebra on the keys themselves, before any filter. */
#ifndef KF_BUILD_SELECT_H
#define KF_BUILD_SELECT_H

#include "build/ingest.h"

typedef struct {
    uint64_t min_count;
    const char *const *subtract;
    size_t subtract_count;
    const char *const *intersect;
    size_t intersect_count;
} kf_selection;

static inline bool kf_selects(const kf_selection *selection)
{
    return selection->min_count > 1 || selection->subtract_count > 0 || selection->intersect_count > 0;
}

/* Replaces the input's store by one of the keys that pass, with their labels, or their counts if `counts`.
 * `labels` are the names of a labelled store's, for a note on those that lose all their keys. */
KF_MUST_USE kf_status kf_select(kf_input *input, const kf_selection *selection, bool counts,
                                const kf_dictionary *labels, kf_spill *spill, const kf_budget *budget,
                                kf_kmer_spec kmer, kf_error *err);

#endif
