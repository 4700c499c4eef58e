/* xz, a block at a time. `xz -T` states each block's sizes in its header, which makes it a frame. */
#include "base/bits.h"
#include "seqio/codec/frames.h"

#include <lzma.h>
#include <stdlib.h>

/* What liblzma counts beside the window. */
#define STATE_BYTES (256 * KF_KIB)

typedef enum { AT_BLOCK, IN_BLOCK, IN_INDEX } place;

typedef struct {
    lzma_block block;
    lzma_filter filters[LZMA_FILTERS_MAX + 1];
} block_header;

typedef struct {
    place place;
    lzma_stream_flags flags;
    lzma_index_hash *blocks; /* Their sizes, which the stream's index must repeat. */
    block_header header;
    lzma_stream stream;
    bool tried_ahead; /* Decoding ahead has stopped at the block where the input stands. */
} xz_state;

typedef struct {
    kf_frame frame;
    lzma_check check;
    lzma_vli unpadded_size;
} xz_frame;

static kf_status explain(const kf_decoding *decoding, lzma_ret result, kf_error *err)
{
    switch (result) {
    case LZMA_OK:
    case LZMA_STREAM_END:
    case LZMA_BUF_ERROR: /* No progress, which the caller sees too. */
        return KF_OK;
    case LZMA_MEM_ERROR:
        return kf_decoding_no_memory(decoding, err);
    case LZMA_MEMLIMIT_ERROR:
        return kf_decoding_wide_window(decoding, err);
    case LZMA_OPTIONS_ERROR:
    case LZMA_UNSUPPORTED_CHECK:
        return kf_fail(err, KF_ERR_DATA, "%s: the xz data uses options that this liblzma does not know",
                       decoding->raw.name);
    default:
        return kf_decoding_corrupt(decoding, "invalid compressed data or wrong checksum", err);
    }
}

/* After a success, free_filters must follow. */
static lzma_ret read_header(block_header *header, const uint8_t *data, lzma_check check)
{
    header->block = (lzma_block){
        .header_size = lzma_block_header_size_decode(data[0]), .check = check, .filters = header->filters};
    return lzma_block_header_decode(&header->block, NULL, data);
}

static void free_filters(block_header *header)
{
    for (const lzma_filter *filter = header->filters; filter->id != LZMA_VLI_UNKNOWN; filter++)
        free(filter->options);
}

static kf_status find_frame(kf_decoding *decoding, kf_frame *frame, size_t most_bytes, kf_error *err)
{
    const xz_state *state = decoding->state;
    const kf_raw *raw = &decoding->raw;
    block_header header;
    bool held;
    KF_TRY(kf_frames_hold(decoding, 1, &held, err));
    if (!held || kf_raw_data(raw)[0] == 0)
        return KF_OK;
    KF_TRY(kf_frames_hold(decoding, lzma_block_header_size_decode(kf_raw_data(raw)[0]), &held, err));
    if (!held || read_header(&header, kf_raw_data(raw), state->flags.check) != LZMA_OK)
        return KF_OK;
    uint64_t window = lzma_raw_decoder_memusage(header.filters), size = lzma_block_total_size(&header.block);
    free_filters(&header);
    /* A size that is not stated is the largest number. */
    if (window > most_bytes || header.block.uncompressed_size > most_bytes || size > most_bytes)
        return KF_OK;
    KF_TRY(kf_frames_hold(decoding, size, &held, err));
    frame->stored = held ? size : 0;
    frame->most_text = header.block.uncompressed_size;
    frame->work_bytes = window;
    ((xz_frame *)frame)->check = state->flags.check;
    ((xz_frame *)frame)->unpadded_size = lzma_block_unpadded_size(&header.block);
    return KF_OK;
}

static bool decode_frame(kf_frame *frame)
{
    const uint8_t *stored = (const uint8_t *)frame->segment.side_data.data;
    kf_buffer *text = &frame->segment.memory;
    block_header header;
    if (read_header(&header, stored, ((xz_frame *)frame)->check) != LZMA_OK)
        return false;
    size_t used = header.block.header_size;
    lzma_ret result = lzma_block_buffer_decode(&header.block, NULL, stored, &used, frame->stored,
                                               (uint8_t *)text->data, &text->size, frame->most_text);
    free_filters(&header);
    return result == LZMA_OK;
}

static kf_status accept_frame(kf_decoding *decoding, const kf_frame *frame, kf_error *err)
{
    const xz_state *state = decoding->state;
    return explain(
        decoding,
        lzma_index_hash_append(state->blocks, ((const xz_frame *)frame)->unpadded_size, frame->most_text),
        err);
}

static kf_status step_ahead(kf_decoding *decoding, kf_block *block, size_t want, kf_error *err)
{
    static const kf_framing framing = {sizeof(xz_frame), find_frame, decode_frame, accept_frame};
    return kf_frames_step(decoding, &framing, block, want, err);
}

static kf_status begin(kf_decoding *decoding, kf_block *block, kf_error *err)
{
    (void)block;
    xz_state *state = decoding->state;
    KF_TRY(kf_decoding_require(decoding, LZMA_STREAM_HEADER_SIZE, err));
    KF_TRY(explain(decoding, lzma_stream_header_decode(&state->flags, kf_raw_data(&decoding->raw)), err));
    if (!lzma_check_is_supported(state->flags.check))
        return explain(decoding, LZMA_UNSUPPORTED_CHECK, err);
    state->blocks = lzma_index_hash_init(state->blocks, NULL);
    if (!state->blocks)
        return kf_decoding_no_memory(decoding, err);
    kf_raw_take(&decoding->raw, LZMA_STREAM_HEADER_SIZE);
    state->place = AT_BLOCK;
    decoding->in_member = true;
    return KF_OK;
}

static kf_status start_block(kf_decoding *decoding, kf_error *err)
{
    xz_state *state = decoding->state;
    kf_raw *raw = &decoding->raw;
    KF_TRY(kf_decoding_require(decoding, 1, err));
    if (kf_raw_data(raw)[0] == 0) {
        state->place = IN_INDEX;
        return KF_OK;
    }
    KF_TRY(kf_decoding_require(decoding, lzma_block_header_size_decode(kf_raw_data(raw)[0]), err));
    KF_TRY(explain(decoding, read_header(&state->header, kf_raw_data(raw), state->flags.check), err));
    uint64_t needed = lzma_raw_decoder_memusage(state->header.filters);
    lzma_ret result = needed == UINT64_MAX ? LZMA_OPTIONS_ERROR
                      : needed > decoding->max_window + STATE_BYTES
                          ? LZMA_MEMLIMIT_ERROR
                          : lzma_block_decoder(&state->stream, &state->header.block);
    free_filters(&state->header);
    kf_raw_take(raw, state->header.block.header_size);
    state->place = IN_BLOCK;
    return explain(decoding, result, err);
}

static kf_status continue_block(kf_decoding *decoding, kf_buffer *text, size_t want, kf_error *err)
{
    xz_state *state = decoding->state;
    lzma_stream *stream = &state->stream;
    kf_raw *raw = &decoding->raw;
    stream->next_in = kf_raw_data(raw);
    stream->avail_in = kf_raw_held(raw);
    stream->next_out = (uint8_t *)text->data + text->size;
    stream->avail_out = want - text->size;
    lzma_ret result = lzma_code(stream, LZMA_RUN);
    kf_raw_take(raw, kf_raw_held(raw) - stream->avail_in);
    text->size = want - stream->avail_out;
    if (result == LZMA_STREAM_END) {
        const lzma_block *block = &state->header.block;
        result =
            lzma_index_hash_append(state->blocks, lzma_block_unpadded_size(block), block->uncompressed_size);
        state->place = AT_BLOCK;
    }
    return explain(decoding, result, err);
}

static kf_status continue_index(kf_decoding *decoding, kf_error *err)
{
    xz_state *state = decoding->state;
    kf_raw *raw = &decoding->raw;
    size_t used = 0;
    lzma_ret result = lzma_index_hash_decode(state->blocks, kf_raw_data(raw), &used, kf_raw_held(raw));
    kf_raw_take(raw, used);
    if (result != LZMA_STREAM_END)
        return explain(decoding, result, err);
    lzma_stream_flags footer;
    KF_TRY(kf_decoding_require(decoding, LZMA_STREAM_HEADER_SIZE, err));
    KF_TRY(explain(decoding, lzma_stream_footer_decode(&footer, kf_raw_data(raw)), err));
    if (footer.backward_size != lzma_index_hash_size(state->blocks))
        return explain(decoding, LZMA_DATA_ERROR, err);
    kf_raw_take(raw, LZMA_STREAM_HEADER_SIZE);
    decoding->in_member = false;
    return explain(decoding, lzma_stream_flags_compare(&state->flags, &footer), err);
}

static kf_status step(kf_decoding *decoding, kf_buffer *text, size_t want, kf_error *err)
{
    xz_state *state = decoding->state;
    if (state->place == IN_BLOCK)
        return continue_block(decoding, text, want, err);
    if (state->place == IN_INDEX)
        return continue_index(decoding, err);
    if (!decoding->ahead.context || state->tried_ahead) {
        state->tried_ahead = false;
        return start_block(decoding, err);
    }
    state->tried_ahead = true;
    decoding->step_ahead = step_ahead;
    return KF_OK;
}

static void release(kf_decoding *decoding)
{
    xz_state *state = decoding->state;
    lzma_end(&state->stream);
    lzma_index_hash_end(state->blocks, NULL);
}

const kf_decoder kf_xz_decoder = {
    .name = "xz",
    .state_size = sizeof(xz_state),
    .release = release,
    .begin = begin,
    .step = step,
    .padding = 4,
};
