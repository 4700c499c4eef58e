/* Inflates the body of one gzip member, piece by piece, and checks the CRC and length in its trailer. */
#pragma once

#include "seqio/codec/decoder.h"

/* One allocation, to be released with free. */
typedef struct kf_inflate_stream kf_inflate_stream;

/* Starts on a member whose header has been read. Allocates `*stream` if it is null. */
KF_MUST_USE kf_status kf_inflate_begin(kf_inflate_stream **stream, kf_decoding *decoding, kf_error *err);

/* A decoder's step: extends `text` towards `want` bytes from the input that is held. */
KF_MUST_USE kf_status kf_inflate_step(kf_inflate_stream *stream, kf_decoding *decoding, kf_buffer *text,
                                      size_t want, kf_error *err);
