/* bzip2. The library stops after one stream and has no reset; pbzip2 writes a stream for each block. */
#include "seqio/codec/bzip2_blocks.h"

#include <bzlib.h>

typedef struct {
    kf_bzip2_blocks blocks;
    bz_stream stream;
} bzip2_state;

static kf_status explain(const kf_decoding *decoding, int result, kf_error *err)
{
    if (result == BZ_OK || result == BZ_STREAM_END)
        return KF_OK;
    if (result == BZ_MEM_ERROR)
        return kf_decoding_no_memory(decoding, err);
    return kf_decoding_corrupt(decoding, "invalid compressed data or wrong checksum", err);
}

static kf_status begin(kf_decoding *decoding, kf_block *block, kf_error *err)
{
    (void)block;
    bzip2_state *state = decoding->state;
    KF_TRY(kf_bzip2_blocks_begin(decoding, err));
    if (decoding->in_member)
        return KF_OK;
    int result = BZ2_bzDecompressInit(&state->stream, 0, 0);
    decoding->in_member = result == BZ_OK;
    return explain(decoding, result, err);
}

static void release(kf_decoding *decoding)
{
    bzip2_state *state = decoding->state;
    BZ2_bzDecompressEnd(&state->stream); /* It does nothing to a stream that is not open. */
    decoding->in_member = false;
}

static kf_status step(kf_decoding *decoding, kf_buffer *text, size_t want, kf_error *err)
{
    bz_stream *stream = &((bzip2_state *)decoding->state)->stream;
    unsigned held = (unsigned)kf_raw_held(&decoding->raw);
    stream->next_in = (char *)kf_raw_data(&decoding->raw);
    stream->avail_in = held;
    stream->next_out = text->data + text->size;
    stream->avail_out = (unsigned)(want - text->size);
    int result = BZ2_bzDecompress(stream);
    kf_raw_take(&decoding->raw, held - stream->avail_in);
    text->size = want - stream->avail_out;
    if (result == BZ_STREAM_END)
        release(decoding);
    return explain(decoding, result, err);
}

const kf_decoder kf_bzip2_decoder = {
    .name = "bzip2",
    .state_size = sizeof(bzip2_state),
    .release = release,
    .begin = begin,
    .step = step,
};
