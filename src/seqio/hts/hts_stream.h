/* Bytes in memory as a stream for htslib. htslib then sees only decoded bytes and never a descriptor, so
 * alignments get the same care for pipes, compression and truncation as any other input. */
#pragma once

#include "base/error.h"

#include <htslib/hfile.h>

/* Gives the next bytes, which stay until the next call; none at the end of the input. */
typedef kf_status kf_supplier(void *context, const char **data, size_t *size, kf_error *err);

/* With a null supplier, the stream has only what kf_hts_stream_give gives it. */
KF_MUST_USE kf_status kf_hts_stream_open(hFILE **stream, kf_supplier *supply, void *context, kf_error *err);

/* The bytes must stay until htslib has read them. It may have met the end of those before. */
void kf_hts_stream_give(hFILE *stream, const char *data, size_t size);

/* The supplier's failure, if it had one: htslib passes on no more than that a read failed, or not even that.
 */
KF_MUST_USE kf_status kf_hts_stream_status(const hFILE *stream, kf_error *err);
