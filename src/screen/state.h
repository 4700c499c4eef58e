/* A screening under way: what its steps share. */
#ifndef KF_SCREEN_STATE_H
#define KF_SCREEN_STATE_H

#include "match/by_label.h"
#include "screen/outputs.h"
#include "screen/totals.h"
#include "seqio/reader.h"

typedef struct {
    kf_context context; /* With only the threads that fit. */
    const kf_screen_options *options;
    kf_matcher *matchers; /* One for each target. */
    kf_breadth *breadths; /* The same, or null if no report needs them. */
    kf_label_view view;   /* Of the labels that the options choose, */
    uint64_t *chosen;     /* with their members of each block. */
    kf_bins bins;
    kf_outputs outputs;
    uint64_t thread_bytes;
    unsigned record_copies; /* The memory that a record takes, over its text. */
    kf_reader_options reading;
    kf_reader *reader;
    kf_totals *totals; /* One for each thread. */
} kf_screening;

/* Opens input `number`, with any mates. */
KF_MUST_USE kf_status kf_screening_open(const kf_screening *s, size_t number, kf_error *err);

/* Passes the open input through the stages, and then the writer's. */
KF_MUST_USE kf_status kf_screening_run(const kf_screening *s, const kf_stage *stages, size_t count,
                                       kf_error *err);

#endif
