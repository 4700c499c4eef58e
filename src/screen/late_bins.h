/* The files of bins that are too many to open beforehand: a file is made only if its bin gets reads.
 *
 * The first few to get any are opened as outputs of the screening's writer, and those are mostly the large
 * ones. The reads of the others wait in a spool, and their files are written one by one at the end. Outputs
 * are numbered as everywhere: two for each bin. */
#pragma once

#include "base/files/spool.h"
#include "screen/bins.h"
#include "seqio/writer.h"

enum { KF_LATE_OUTPUTS = 32 }; /* The writer's first outputs, which are left to it. */

/* About the most memory that it takes, beside what follows the bins and the batches. */
#define KF_LATE_BYTES (KF_SPOOL_BYTES + 12 * KF_MIB)

typedef struct kf_late_bins kf_late_bins;

/* Refuses a path that is an input or another output. */
typedef kf_status kf_path_check(const void *argument, const char *path, kf_error *err);

typedef struct {
    const kf_context *context;
    const kf_screen_options *options;
    const kf_bins *bins;
    kf_writer *writer;
    kf_output_kind kind;
    kf_path_check *check;
    const void *argument;
} kf_late_setting;

/* It is to be freed after a failure too. */
KF_MUST_USE kf_status kf_late_bins_create(kf_late_bins **late, const kf_late_setting *setting, kf_error *err);

/* Sets the bytes that each file of mates 0 or 1 starts with. */
KF_MUST_USE kf_status kf_late_bins_start_with(kf_late_bins *late, unsigned mate, const kf_buffer *header,
                                              kf_error *err);

/* Where the batch in `slot` appends its next bytes, which are for this output. */
KF_MUST_USE kf_status kf_late_bins_buffer(kf_late_bins *late, unsigned slot, size_t output,
                                          kf_buffer **buffer, kf_error *err);

/* The stage to put just before the writer's. */
kf_stage kf_late_bins_stage(kf_late_bins *late);

/* Writes the files that have waited, and commits the writer. After a failure, none of them is left. An old
 * file of a bin that got no read is replaced by an empty one, so that it cannot pass for this run's. */
KF_MUST_USE kf_status kf_late_bins_commit(kf_late_bins *late, kf_error *err);

/* Accepts null. */
void kf_late_bins_free(kf_late_bins *late);
