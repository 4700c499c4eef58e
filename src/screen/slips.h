/* Screenings that are valid as they stand, but in which a file of mates seems to be in the wrong place. */
#pragma once

#include "screen/options.h"
#include "seqio/reader.h"

/* Fails if an output of reads would replace the first mates of the first input, as when its name is forgotten
 * before the two files. `output` may be null. */
KF_MUST_USE kf_status kf_check_spares_first_mates(const char *output, const kf_screen_options *options,
                                                  kf_error *err);

/* Where two files of mates go to one file, which may be for want of knowing the option. */
void kf_hint_at_second_outputs(const kf_context *context, const kmerfilt_screening *given);

/* Reads keep their format, here `written`, whatever the name of their file says. */
void kf_note_misnamed_outputs(const kf_context *context, const kf_screen_options *options, kf_format written);

/* How an input starts, and how long it is. */
typedef struct {
    kf_buffer title; /* Of its first read; empty if it has none. */
    uint64_t checksum, reads;
} kf_lane;

/* Finds two files of mates that were listed as two lanes. All zero is new. */
typedef struct {
    kf_lane previous, current;
    uint64_t earlier_reads;
    bool warned;
} kf_lane_watch;

/* For each input: once it is open, and once it has been read. The second gives the warning. */
KF_MUST_USE kf_status kf_lane_opened(kf_lane_watch *watch, const kf_screen_options *options,
                                     const kf_reader *reader, kf_error *err);
void kf_lane_ended(kf_lane_watch *watch, const kf_context *context, const kf_screen_options *options,
                   const kf_reader *reader, size_t number);

void kf_lane_watch_free(kf_lane_watch *watch);
