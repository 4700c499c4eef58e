/* ISA-L does the work. On arm64 before version 2.32, it takes a DEFLATE block for the last one if an output
 * buffer, ours or its own, fills up just before the block's end code. It would then read the next block as
 * the trailer, and it also stops keeping the window of earlier text that matches refer to.
 *
 * So there it is told not to read the trailer, and the window is kept here as well. When it stops after a
 * block that is not marked as the last, it is restarted at the same bit with that window. After the real last
 * block it is sent on to check the trailer. */
#include "seqio/codec/gzip/inflate_stream.h"

#include "base/bits.h"

#include <isa-l/igzip_lib.h>
#include <stdlib.h>
#include <string.h>

#ifdef __aarch64__
#include <isa-l.h>
#define MAY_END_EARLY (ISAL_VERSION < ISAL_MAKE_VERSION(2, 32, 0))
#else
#define MAY_END_EARLY 0
#endif

enum { WINDOW_BYTES = 32768 }; /* The furthest back that a DEFLATE match reaches. */

struct kf_inflate_stream {
    struct inflate_state isal;
    size_t window_size;
    uint8_t window[WINDOW_BYTES]; /* The latest text, if MAY_END_EARLY. */
};

kf_status kf_inflate_begin(kf_inflate_stream **stream, kf_decoding *decoding, kf_error *err)
{
    if (!*stream)
        *stream = malloc(sizeof **stream);
    if (!*stream)
        return kf_decoding_no_memory(decoding, err);
    isal_inflate_init(&(*stream)->isal);
    /* Both compute the CRC; only the second reads the trailer. */
    (*stream)->isal.crc_flag = MAY_END_EARLY ? ISAL_GZIP_NO_HDR : ISAL_GZIP_NO_HDR_VER;
    (*stream)->window_size = 0;
    decoding->in_member = true;
    return KF_OK;
}

static void extend_window(kf_inflate_stream *stream, const uint8_t *text, size_t size)
{
    size_t added = KF_MIN(size, WINDOW_BYTES), kept = KF_MIN(stream->window_size, WINDOW_BYTES - added);
    memmove(stream->window, stream->window + stream->window_size - kept, kept);
    memcpy(stream->window + kept, text + size - added, added);
    stream->window_size = kept + added;
}

static int inflate_past_early_ends(kf_inflate_stream *stream)
{
    struct inflate_state *isal = &stream->isal;
    while (isal->crc_flag == ISAL_GZIP_NO_HDR) {
        const uint8_t *text = isal->next_out;
        int result = isal_inflate(isal);
        extend_window(stream, text, (size_t)(isal->next_out - text));
        if (result != ISAL_DECOMP_OK || isal->block_state != ISAL_BLOCK_FINISH)
            return result;
        if (isal->bfinal) {
            isal->crc_flag = ISAL_GZIP_NO_HDR_VER;
            isal->block_state = ISAL_CHECKSUM_CHECK;
        } else {
            /* All the text so far has been handed out, and the bits that were read ahead start the next
             * block. */
            isal->block_state = ISAL_BLOCK_NEW_HDR;
            result = isal_inflate_set_dict(isal, stream->window, (uint32_t)stream->window_size);
            if (result != ISAL_DECOMP_OK)
                return result;
        }
    }
    return isal_inflate(isal);
}

kf_status kf_inflate_step(kf_inflate_stream *stream, kf_decoding *decoding, kf_buffer *text, size_t want,
                          kf_error *err)
{
    struct inflate_state *isal = &stream->isal;
    kf_raw *raw = &decoding->raw;
    isal->next_in = kf_raw_data(raw);
    isal->avail_in = (uint32_t)kf_raw_held(raw);
    isal->next_out = (uint8_t *)text->data + text->size;
    isal->avail_out = (uint32_t)(want - text->size);
    int result = MAY_END_EARLY ? inflate_past_early_ends(stream) : isal_inflate(isal);
    if (result != ISAL_DECOMP_OK)
        return kf_decoding_corrupt(
            decoding, result == ISAL_INCORRECT_CHECKSUM ? "wrong checksum" : "invalid compressed data", err);
    kf_raw_take(raw, kf_raw_held(raw) - isal->avail_in);
    text->size = want - isal->avail_out;
    decoding->in_member = isal->block_state != ISAL_BLOCK_FINISH;
    return KF_OK;
}
