/* Reads sequence files and exact indexes into a store. */
#ifndef KF_INDEX_INGEST_H
#define KF_INDEX_INGEST_H

#include "index/budget.h"
#include "index/store.h"

typedef struct {
    kf_store *store; /* The caller frees it, also after a failure. */
    kf_store_totals totals;
    uint64_t sequences;
    uint64_t short_length; /* As in the index header. */
} kf_input;

KF_MUST_USE kf_status kf_ingest(kf_input *input, kf_spill *spill, const kf_budget *budget, kf_kmer_spec kmer,
                                const char *const *paths, size_t count, kf_error *err);

#endif
