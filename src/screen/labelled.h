/* What a screening prepares when it tells labels apart. */
#ifndef KF_SCREEN_LABELLED_H
#define KF_SCREEN_LABELLED_H

#include "screen/state.h"

/* Memory beyond that of a screening without labels. */
typedef struct {
    uint64_t fixed, each_thread;
    unsigned each_base; /* Of a long record. */
} kf_label_costs;

/* Makes what is needed to measure breadth, and fits the batches to the sets. */
KF_MUST_USE kf_status kf_prepare_labels(kf_screening *screening, kf_label_costs *costs, kf_error *err);

/* The filter to match a target by: its own, or one of only the labels that the options choose. */
KF_MUST_USE kf_status kf_filter_to_match(kf_screening *screening, const kf_index *index,
                                         const kf_filter **filter, kf_error *err);

void kf_free_labels(kf_screening *screening);

#endif
