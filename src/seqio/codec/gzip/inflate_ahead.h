/* One ordinary gzip stream, inflated by many threads.
 *
 * DEFLATE data can be decoded only from the start of a block, and refers to the 32 KiB of text before. So:
 *
 * 1. The file is cut into pieces. For each, a task guesses where a block starts, by trying to read a
 * header at each bit, and decodes a chunk from there with markers in place of the unknown text.
 * 2. In order, a guess is accepted if the chunk before it ended at that very bit. Anything between is
 *    decoded on the spot. Only the last 32 KiB of each chunk are resolved here, for the next.
 * 3. Another task resolves the rest, and takes its CRC. The CRCs are joined, and checked against the
 * trailer.
 *
 * Kerbiriou and Chikhi 2019, "Parallel decompression of gzip-compressed files and random access to DNA
 * sequences"; Knespel and Brunst 2023, "Rapidgzip". */
#pragma once

#include "seqio/codec/decoder.h"

typedef struct kf_inflate_ahead kf_inflate_ahead;

/* For a member whose header has been read: whether threads and memory are spare, and the input is long
 * enough. `stream` is that of earlier members, or null. */
bool kf_inflate_ahead_is_worthwhile(const kf_inflate_ahead *stream, const kf_decoding *decoding);

/* Starts on that member. Allocates `*stream` if it is null. */
KF_MUST_USE kf_status kf_inflate_ahead_begin(kf_inflate_ahead **stream, kf_decoding *decoding, kf_error *err);

/* Extends the block's text towards `want` bytes, through any plain members that follow. After the last of
 * them it clears `in_member` and `step_ahead`, and the input stands behind its trailer. */
KF_MUST_USE kf_status kf_inflate_ahead_step(kf_inflate_ahead *stream, kf_decoding *decoding, kf_block *block,
                                            size_t want, kf_error *err);

/* After the tasks have been stopped. Accepts null. */
void kf_inflate_ahead_free(kf_inflate_ahead *stream);
