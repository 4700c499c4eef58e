/* BGZF: gzip members that state their size, so that they can be set aside and inflated in parallel. */
#pragma once

#include "seqio/codec/block.h"
#include "seqio/codec/raw.h"

struct libdeflate_decompressor;

enum { KF_BGZF_MOST_TEXT = 1 << 16 };

/* The size of the text, by the trailer at the end of a member's last `size` bytes. */
size_t kf_bgzf_text_size(const uint8_t *data, size_t size);

/* Moves `size` held bytes, a member without its header, into the block, and leaves a gap for their text. */
KF_MUST_USE kf_status kf_bgzf_set_aside(kf_raw *raw, size_t size, kf_block *block, kf_error *err);

/* Fills the block's gaps. Makes `*inflater` if it is null. */
KF_MUST_USE kf_status kf_bgzf_inflate(struct libdeflate_decompressor **inflater, const char *name,
                                      kf_block *block, kf_error *err);
