/* From k-mers to their sets of labels. */
#pragma once

#include "labels/labels.h"

/* A filter and its labels. One without labels is treated as having a single one. */
typedef struct {
    const kf_filter *filter;
    const kf_labels *labels;
} kf_panel;

static inline uint32_t kf_panel_labels(kf_panel panel)
{
    return KF_MAX(panel.labels->count, 1);
}

/* The array in which its sets lie. */
const uint64_t *kf_panel_sets(kf_panel panel);

/* Gives each hash its set, and a miss KF_EMPTY_SET. */
void kf_look_up_sets(kf_panel panel, const uint64_t *hashes, size_t size, uint32_t *sets);

/* A filter that holds only the k-mers of some of a panel's labels, for any rule to match by. */
typedef struct {
    kf_filter filter;
    kf_panel panel;
    const uint64_t *chosen; /* The members of each block; or null, and `only` is the one label. */
    uint32_t only;
} kf_label_view;

kf_label_view kf_view_of(kf_panel panel, const uint64_t *chosen, uint32_t only);
