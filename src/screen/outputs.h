/* The files that a screening writes: two for each bin's reads, and then its table and summaries. */
#pragma once

#include "base/emit.h"
#include "screen/late_bins.h"

typedef enum { KF_TABLE, KF_SUMMARY, KF_MULTIQC, KF_LABEL_TABLE, KF_ASSIGNMENTS, KF_REPORTS } kf_report_kind;

/* All zero is empty. */
typedef struct {
    /* files[2 * bin] takes a bin's reads, or its first mates if the next takes the second. */
    kf_output *files;
    size_t read_files;
    bool any_bam, any_text; /* Among the files of reads. */
    char **made_names;
    kf_writer *writer;
    kf_late_bins *late; /* If not null, it writes the reads, and each bin's files are like `like_late`. */
    kf_output like_late[2];
    const kf_context *context;
    const kf_screen_options *options;
} kf_outputs;

/* Names the outputs, checks that none is an input, and opens them. They are to be freed after a failure too.
 */
KF_MUST_USE kf_status kf_outputs_open(kf_outputs *outputs, const kf_context *context,
                                      const kf_screen_options *options, const kf_bins *bins, kf_error *err);

/* The file for output 2 * bin, or for the next. Late files have the kind, but not the path. */
static inline const kf_output *kf_read_output(const kf_outputs *outputs, size_t output)
{
    return outputs->late ? &outputs->like_late[output % 2] : &outputs->files[output];
}

/* The writer's number for a report. */
static inline size_t kf_report_output(const kf_outputs *outputs, kf_report_kind kind)
{
    return outputs->read_files + kind;
}

/* Refuses a name that promises BAM for what is text, and a file of sequences or an index. `path` may be null.
 */
KF_MUST_USE kf_status kf_check_text_output(const char *path, kf_error *err);

/* Writes a document to one of the writer's outputs, and frees it. */
KF_MUST_USE kf_status kf_put_document(kf_writer *writer, size_t output, kf_document *document, kf_error *err);

/* Files that were not committed leave no trace. */
void kf_outputs_free(kf_outputs *outputs);
