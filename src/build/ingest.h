/* Reads sequence files and exact indexes into a store. */
#pragma once

#include "build/budget.h"
#include "build/labeller.h"
#include "build/store.h"
#include "index/index.h"

typedef struct {
    kf_store *store; /* The caller frees it, also after a failure. */
    kf_store_totals totals;
    uint64_t sequences;
    uint64_t short_length; /* As in the index header. */
} kf_input;

typedef struct {
    const char *const *paths;
    size_t count;
    bool in_place_of_index; /* See kf_build_options. */
    kf_labeller *labeller;  /* Null for a store without labels. */
} kf_ingested_files;

KF_MUST_USE kf_status kf_ingest(kf_input *input, kf_spill *spill, const kf_budget *budget, kf_kmer_spec kmer,
                                kf_ingested_files files, kf_error *err);

/* Reads the k-mers of an exact index. `labeller` is null for a store without labels, which gets the union of
 * any that the index has. */
KF_MUST_USE kf_status kf_ingest_index(kf_store *store, const kf_index *index, const kf_budget *budget,
                                      kf_labeller *labeller, kf_error *err);
