/* Tells an input's compression from its content, and runs that decoder from member to member. */
#pragma once

#include "seqio/codec/decoder.h"

/* The name of the compression or archive format that the bytes start with, or null. */
const char *kf_compression_name(const void *data, size_t size);

/* Reads the first bytes of the open `raw`, and chooses the decoder. */
KF_MUST_USE kf_status kf_decoding_start(kf_decoding *decoding, kf_error *err);

void kf_decoding_close(kf_decoding *decoding);

/* Extends the block's text to `want` bytes, or sets `last`. The text has room for KF_FETCH_EXCESS more. */
KF_MUST_USE kf_status kf_decoding_fetch(kf_decoding *decoding, kf_block *block, size_t want, kf_error *err);
