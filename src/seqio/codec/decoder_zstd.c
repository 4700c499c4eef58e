/* zstd (RFC 8878). The library passes over skippable frames by itself. pzstd and the seekable format write
 * many frames, which are decoded ahead; `zstd -T` writes one. */
#include "base/bits.h"
#include "seqio/codec/frames.h"

#include <zstd.h>
#include <zstd_errors.h>

typedef struct {
    ZSTD_DCtx *context;
    bool tried_ahead; /* Decoding ahead has stopped at the frame where the input stands. */
} zstd_state;

enum { MAGIC_BYTES = 4, SKIPPABLE_HEADER_BYTES = 8, BLOCK_HEADER_BYTES = 3, CHECKSUM_BYTES = 4 };
enum { HAS_CHECKSUM = 4, SINGLE_SEGMENT = 32, RUN_BLOCK = 1, LEAST_WINDOW_LOG = 10 };

/* Small frames are decoded together, until they may hold the text of this many batches. */
enum { BATCHES_AT_ONCE = 4 };

typedef struct {
    size_t stored, most_text;
} extent;

static size_t header_bytes(unsigned descriptor)
{
    static const uint8_t dictionary_bytes[] = {0, 1, 2, 4}, size_bytes[] = {0, 2, 4, 8};
    /* The descriptor is followed by the window's size, unless the text's size stands for that. */
    bool has_single_byte = !(descriptor & SINGLE_SEGMENT) || descriptor >> 6 == 0;
    return MAGIC_BYTES + 1 + has_single_byte + dictionary_bytes[descriptor & 3] + size_bytes[descriptor >> 6];
}

/* Extends `all` over the next frame, by the sizes of its blocks, unless `*whole` turns out false. */
static kf_status measure_frame(kf_decoding *decoding, extent *all, size_t most_bytes, bool *whole,
                               kf_error *err)
{
    const kf_raw *raw = &decoding->raw;
    KF_TRY(kf_frames_hold(decoding, all->stored + SKIPPABLE_HEADER_BYTES, whole, err));
    uint64_t start = *whole ? kf_load64(kf_raw_data(raw) + all->stored) : 0;
    extent more = *all;
    if ((start & ZSTD_MAGIC_SKIPPABLE_MASK) == ZSTD_MAGIC_SKIPPABLE_START) {
        more.stored += SKIPPABLE_HEADER_BYTES + (start >> 32);
        more.most_text += ZSTD_BLOCKSIZE_MAX; /* It has none, but this bounds the number of frames. */
    } else {
        unsigned descriptor = (uint8_t)(start >> 32),
                 window_log = LEAST_WINDOW_LOG + (uint8_t)(start >> 40) / 8;
        *whole = (uint32_t)start == ZSTD_MAGICNUMBER &&
                 (descriptor & SINGLE_SEGMENT || (uint64_t)2 << window_log <= decoding->max_window);
        more.stored += header_bytes(descriptor);
        for (bool last = false; *whole && !last;) {
            KF_TRY(kf_frames_hold(decoding, more.stored + BLOCK_HEADER_BYTES, whole, err));
            uint64_t header = *whole ? kf_load64(kf_raw_data(raw) + more.stored) & 0xffffff : 0;
            last = header & 1;
            more.stored += BLOCK_HEADER_BYTES + ((header >> 1 & 3) == RUN_BLOCK ? 1 : header >> 3);
            more.most_text += ZSTD_BLOCKSIZE_MAX;
            *whole = *whole && KF_MAX(more.stored, more.most_text) <= most_bytes;
        }
        more.stored += descriptor & HAS_CHECKSUM ? CHECKSUM_BYTES : 0;
    }
    *whole = *whole && more.stored <= most_bytes;
    if (*whole)
        KF_TRY(kf_frames_hold(decoding, more.stored, whole, err));
    if (*whole)
        *all = more;
    return KF_OK;
}

static kf_status find_frames(kf_decoding *decoding, kf_frame *frame, size_t most_bytes, kf_error *err)
{
    extent all = {0};
    for (bool whole = true; whole && all.most_text < BATCHES_AT_ONCE * decoding->ahead.context->batch_bytes;)
        KF_TRY(measure_frame(decoding, &all, most_bytes, &whole, err));
    frame->stored = all.stored;
    frame->most_text = all.most_text;
    return KF_OK;
}

static bool decode_frames(kf_frame *frame)
{
    kf_buffer *text = &frame->segment.memory;
    text->size = ZSTD_decompress(text->data, frame->most_text, frame->segment.side_data.data, frame->stored);
    return !ZSTD_isError(text->size);
}

static kf_status step_ahead(kf_decoding *decoding, kf_block *block, size_t want, kf_error *err)
{
    static const kf_framing framing = {sizeof(kf_frame), find_frames, decode_frames};
    return kf_frames_step(decoding, &framing, block, want, err);
}

static kf_status begin(kf_decoding *decoding, kf_block *block, kf_error *err)
{
    (void)block;
    zstd_state *state = decoding->state;
    if (decoding->ahead.context && !state->tried_ahead) {
        state->tried_ahead = true;
        decoding->step_ahead = step_ahead;
        return KF_OK;
    }
    state->tried_ahead = false;
    decoding->in_member = true;
    if (state->context)
        return KF_OK;
    state->context = ZSTD_createDCtx();
    if (!state->context)
        return kf_decoding_no_memory(decoding, err);
    /* By default a window over 128 MiB is refused, and `zstd --long=31` writes one of 2 GiB. */
    ZSTD_bounds bounds = ZSTD_dParam_getBounds(ZSTD_d_windowLogMax);
    int largest = bounds.lowerBound;
    while (largest < bounds.upperBound && (uint64_t)2 << largest <= decoding->max_window)
        largest++;
    decoding->max_window = (uint64_t)1 << largest;
    size_t result = ZSTD_DCtx_setParameter(state->context, ZSTD_d_windowLogMax, largest);
    return ZSTD_isError(result) ? kf_decoding_corrupt(decoding, ZSTD_getErrorName(result), err) : KF_OK;
}

static kf_status explain(const kf_decoding *decoding, size_t result, kf_error *err)
{
    switch (ZSTD_getErrorCode(result)) {
    case ZSTD_error_memory_allocation:
        return kf_decoding_no_memory(decoding, err);
    case ZSTD_error_dictionary_wrong:
        return kf_fail(err, KF_ERR_DATA, "%s: the zstd data needs a dictionary; unpack it with zstd -D first",
                       decoding->raw.name);
    case ZSTD_error_frameParameter_windowTooLarge:
        return decoding->max_window < KF_MOST_WINDOW
                   ? kf_decoding_wide_window(decoding, err)
                   : kf_decoding_corrupt(decoding, "a window over 2 GiB", err);
    case ZSTD_error_checksum_wrong:
        return kf_decoding_corrupt(decoding, "wrong checksum", err);
    default:
        return kf_decoding_corrupt(decoding, "invalid compressed data", err);
    }
}

static kf_status step(kf_decoding *decoding, kf_buffer *text, size_t want, kf_error *err)
{
    const zstd_state *state = decoding->state;
    ZSTD_inBuffer in = {kf_raw_data(&decoding->raw), kf_raw_held(&decoding->raw), 0};
    ZSTD_outBuffer out = {text->data, want, text->size};
    size_t result = ZSTD_decompressStream(state->context, &out, &in);
    if (ZSTD_isError(result))
        return explain(decoding, result, err);
    kf_raw_take(&decoding->raw, in.pos);
    text->size = out.pos;
    decoding->in_member = result != 0;
    return KF_OK;
}

static void release(kf_decoding *decoding)
{
    ZSTD_freeDCtx(((zstd_state *)decoding->state)->context);
}

const kf_decoder kf_zstd_decoder = {
    .name = "zstd",
    .state_size = sizeof(zstd_state),
    .release = release,
    .begin = begin,
    .step = step,
};
