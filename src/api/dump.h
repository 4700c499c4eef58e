/* Lists the k-mers of an exact index. */
#ifndef KF_API_DUMP_H
#define KF_API_DUMP_H

#include "index/index.h"
#include "seqio/writer.h"

/* Checks that the index can be listed, and leaves the context with the threads that fit. */
KF_MUST_USE kf_status kf_dump_prepare(const kf_index *index, bool with_labels, kf_context *context,
                                      kf_error *err);

KF_MUST_USE kf_status kf_dump(const kf_index *index, bool with_labels, const kf_context *context,
                              kf_writer *writer, kf_error *err);

#endif
