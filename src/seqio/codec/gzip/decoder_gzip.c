/* gzip, of which any member may be BGZF. Other members are inflated ahead if threads are spare, and else as
 * they come, by ISA-L. Headers are parsed here, since ISA-L 2.30 misreads one that crosses a buffer boundary.
 */
#include "seqio/codec/decoder.h"
#include "seqio/codec/gzip/bgzf.h"
#include "seqio/codec/gzip/inflate_ahead.h"
#include "seqio/codec/gzip/inflate_stream.h"
#include "seqio/codec/gzip/member.h"

#include <libdeflate.h>
#include <stdlib.h>
#include <string.h>

enum { SMALLEST_BODY_BYTES = 2 + KF_GZIP_TRAILER_BYTES }; /* An empty block has ten bits. */

typedef struct {
    kf_inflate_stream *stream;
    kf_inflate_ahead *ahead;
    struct libdeflate_decompressor **inflaters; /* One for each worker. */
    uint32_t header_crc;
} gzip_state;

static void take_header(kf_decoding *decoding, size_t size)
{
    gzip_state *state = decoding->state;
    state->header_crc = libdeflate_crc32(state->header_crc, kf_raw_data(&decoding->raw), size);
    kf_raw_take(&decoding->raw, size);
}

static kf_status take_number(kf_decoding *decoding, size_t *number, kf_error *err)
{
    KF_TRY(kf_decoding_require(decoding, 2, err));
    const uint8_t *data = kf_raw_data(&decoding->raw);
    *number = (size_t)(data[0] | data[1] << 8);
    take_header(decoding, 2);
    return KF_OK;
}

static kf_status skip_string(kf_decoding *decoding, kf_error *err)
{
    for (bool ended = false; !ended;) {
        KF_TRY(kf_decoding_require(decoding, 1, err));
        size_t held = kf_raw_held(&decoding->raw);
        size_t length = strnlen((const char *)kf_raw_data(&decoding->raw), held);
        ended = length < held;
        take_header(decoding, length + ended);
    }
    return KF_OK;
}

/* Sets `*bgzf_size` to the size of the whole member, if that is BGZF. */
static kf_status read_header(kf_decoding *decoding, size_t *bgzf_size, kf_error *err)
{
    gzip_state *state = decoding->state;
    kf_raw *raw = &decoding->raw;
    KF_TRY(kf_decoding_require(decoding, KF_GZIP_HEADER_BYTES, err));
    unsigned flags = kf_raw_data(raw)[3];
    if (kf_raw_data(raw)[2] != KF_GZIP_METHOD || flags & KF_GZIP_RESERVED)
        return kf_decoding_corrupt(decoding, "invalid header", err);
    state->header_crc = 0;
    take_header(decoding, KF_GZIP_HEADER_BYTES);
    if (flags & KF_GZIP_EXTRA) {
        size_t size;
        KF_TRY(take_number(decoding, &size, err));
        KF_TRY(kf_decoding_require(decoding, size, err));
        *bgzf_size = kf_bgzf_member_size(kf_raw_data(raw), size);
        take_header(decoding, size);
    }
    if (flags & KF_GZIP_NAME)
        KF_TRY(skip_string(decoding, err));
    if (flags & KF_GZIP_COMMENT)
        KF_TRY(skip_string(decoding, err));
    if (flags & KF_GZIP_CRC) {
        size_t expected = state->header_crc & 0xffff, stored;
        KF_TRY(take_number(decoding, &stored, err));
        if (stored != expected)
            return kf_decoding_corrupt(decoding, "wrong header checksum", err);
    }
    return KF_OK;
}

static kf_status step_ahead(kf_decoding *decoding, kf_block *block, size_t want, kf_error *err)
{
    const gzip_state *state = decoding->state;
    return kf_inflate_ahead_step(state->ahead, decoding, block, want, err);
}

static kf_status begin(kf_decoding *decoding, kf_block *block, kf_error *err)
{
    gzip_state *state = decoding->state;
    kf_raw *raw = &decoding->raw;
    uint64_t start = raw->taken;
    size_t bgzf_size = 0;
    KF_TRY(read_header(decoding, &bgzf_size, err));
    decoding->unmarked = false;
    if (!bgzf_size && kf_inflate_ahead_is_worthwhile(state->ahead, decoding)) {
        decoding->step_ahead = step_ahead;
        return kf_inflate_ahead_begin(&state->ahead, decoding, err);
    }
    if (!bgzf_size)
        return kf_inflate_begin(&state->stream, decoding, err);

    if (bgzf_size < raw->taken - start + SMALLEST_BODY_BYTES)
        return kf_decoding_corrupt(decoding, "a BGZF block is smaller than its header", err);
    size_t size = bgzf_size - (raw->taken - start);
    KF_TRY(kf_decoding_require(decoding, size, err));
    size_t text_size = kf_bgzf_text_size(kf_raw_data(raw), size);
    if (text_size > KF_BGZF_MOST_TEXT)
        return kf_decoding_corrupt(decoding, "a BGZF block states a size over 64 KiB", err);
    decoding->unmarked = text_size != 0;
    if (!text_size) /* Checked at once, so that no run of them can make a block large. */
        return kf_inflate_begin(&state->stream, decoding, err);
    if (!state->inflaters) {
        state->inflaters = calloc(decoding->threads, sizeof(struct libdeflate_decompressor *));
        if (!state->inflaters)
            return kf_decoding_no_memory(decoding, err);
    }
    return kf_bgzf_set_aside(raw, size, block, err);
}

static kf_status step(kf_decoding *decoding, kf_buffer *text, size_t want, kf_error *err)
{
    gzip_state *state = decoding->state;
    return kf_inflate_step(state->stream, decoding, text, want, err);
}

static kf_status load(kf_decoding *decoding, kf_block *block, unsigned worker, kf_error *err)
{
    const gzip_state *state = decoding->state;
    if (!block->compressed.size)
        return KF_OK;
    return kf_bgzf_inflate(&state->inflaters[worker], decoding->raw.name, block, err);
}

static void release(kf_decoding *decoding)
{
    gzip_state *state = decoding->state;
    for (unsigned i = 0; state->inflaters && i < decoding->threads; i++)
        libdeflate_free_decompressor(state->inflaters[i]);
    free(state->inflaters);
    free(state->stream);
    kf_inflate_ahead_free(state->ahead);
}

const kf_decoder kf_gzip_decoder = {
    .name = "gzip",
    .state_size = sizeof(gzip_state),
    .load = load,
    .release = release,
    .begin = begin,
    .step = step,
    .padding = 1,
    .padding_ends_file = true,
};
