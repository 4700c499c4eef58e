/* An output, plain or compressed in parallel, as stages of a pipeline.
 *
 * The stream is cut into compression blocks at fixed offsets, so its bytes depend only on the text,
 * never on how the text fell into batches. */
#pragma once

#include "base/buffer.h"
#include "base/context.h"
#include "seqio/endings.h"

/* gzip: 0 stores, 1 (the default) is seqio/codec/gzip/deflate.h, 2 to 12 are libdeflate's. zstd: 1 to 19,
 * default 3. */
enum { KF_DEFAULT_LEVEL = -1 };

/* A group of outputs that are filled from the same batches and succeed or fail together. */
typedef struct kf_writer kf_writer;

typedef struct {
    const char *path; /* Null if the output is not wanted. */
    kf_output_kind kind;
} kf_output;

/* The output of the kind that its name's ending says. */
static inline kf_output kf_output_at(const char *path)
{
    return (kf_output){path, path ? kf_output_kind_of(path) : KF_OUTPUT_PLAIN};
}

/* Opens the outputs for a pipeline of the context's threads. A level out of range, or a kind that is not
 * written, is a KF_ERR_USAGE. */
KF_MUST_USE kf_status kf_writer_open(kf_writer **writer, const kf_context *context, const kf_output *outputs,
                                     size_t count, int level, kf_error *err);

/* Opens an output that was not wanted at first, from a serial stage before the writer's. It must be no pipe.
 */
KF_MUST_USE kf_status kf_writer_open_late(kf_writer *writer, const kf_context *context, size_t number,
                                          kf_output output, int level, kf_error *err);

/* Where the batch in `slot` appends its bytes for an output; null if that is not wanted. The buffer is
 * empty when a batch starts, and its address never changes. */
kf_buffer *kf_writer_buffer(kf_writer *writer, unsigned slot, size_t output);

/* Fills in the stages to put last in the pipeline, and returns their number. Several pipelines may
 * use them, one after another. */
enum { KF_WRITER_STAGES = 4 };
size_t kf_writer_stages(kf_writer *writer, kf_stage *stages);

/* Writes at once, when no batch is in the writer's stages: before or after a pipeline, with a null
 * job, or from a serial stage that has awaited the earlier batches. */
KF_MUST_USE kf_status kf_writer_put(kf_writer *writer, size_t output, const void *data, size_t size,
                                    kf_job *job, kf_error *err);

/* Ends every stream, and waits until the readers of pipes have taken all. Nothing may be put after it. */
KF_MUST_USE kf_status kf_writer_end(kf_writer *writer, kf_error *err);

/* Does that, unless it is done, and then commits all the files together. */
KF_MUST_USE kf_status kf_writer_commit(kf_writer *writer, kf_error *err);

/* Accepts null. Files that were not committed leave no trace. */
void kf_writer_free(kf_writer *writer);
