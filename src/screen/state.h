/* A screening under way: what its steps share. */
#pragma once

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
    uint64_t shared_bytes, thread_bytes;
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

/* Looks up every k-mer of the reads, and writes the rows of a query. */
KF_MUST_USE kf_status kf_query(kf_screening *screening, kf_error *err);

/* Checks the options that concern pairs and the files of reads. */
KF_MUST_USE kf_status kf_check_read_settings(const kf_screen_options *options, kf_error *err);

/* Which reads of one file are to be pairs. */
kf_pairing kf_pairing_to_read(const kf_screen_options *options);

/* Steps 2 to 5, for filter and classify. */
KF_MUST_USE kf_status kf_sort_reads(kf_screening *screening, kf_error *err);

/* Makes what is needed to measure breadth, and fits the batches to the sets. It adds what labels cost to the
 * screening's three amounts of memory. */
KF_MUST_USE kf_status kf_prepare_labels(kf_screening *screening, kf_error *err);

/* The filter to match a target by: its own, or one of only the labels that the options choose. */
KF_MUST_USE kf_status kf_filter_to_match(kf_screening *screening, const kf_index *index,
                                         const kf_filter **filter, kf_error *err);

void kf_free_labels(kf_screening *screening);
