/* Input that is not compressed. A fetch only claims a range of a regular file, which the load reads. */
#include "base/bits.h"
#include "base/files/fileio.h"
#include "seqio/codec/decoder.h"

#include <unistd.h>

static kf_status read_now(kf_raw *raw, kf_buffer *text, size_t size, kf_error *err)
{
    size_t got;
    KF_TRY(kf_raw_read(raw, text->data + text->size, size, &got, err));
    text->size += got;
    return KF_OK;
}

static kf_status fetch(kf_decoding *decoding, kf_block *block, size_t want, kf_error *err)
{
    bool *claiming = decoding->state;
    kf_raw *raw = &decoding->raw;
    kf_buffer *text = &block->text;
    KF_TRY(read_now(raw, text, KF_MIN(want - text->size, kf_raw_held(raw)), err));
    if (text->size == want)
        return KF_OK;

    /* Files in /proc and /sys misreport their size, but as 0 or a page: small files are read to their end. */
    uint64_t offset = raw->origin + raw->taken;
    if (!*claiming && raw->size > KF_PEEK_BYTES && offset < raw->size) {
        *claiming = true;
        (void)lseek(raw->fd, (off_t)raw->size, SEEK_SET); /* Leaves stdin where reading it would. */
    }
    if (!*claiming) {
        KF_TRY(read_now(raw, text, want - text->size, err));
        block->last = raw->ended;
        return KF_OK;
    }
    block->offset = offset;
    block->claimed = KF_MIN(want - text->size, raw->size - offset);
    block->last = offset + block->claimed == raw->size;
    text->size += block->claimed;
    raw->taken += block->claimed;
    return KF_OK;
}

static kf_status load(kf_decoding *decoding, kf_block *block, unsigned worker, kf_error *err)
{
    (void)worker;
    if (!block->claimed)
        return KF_OK;
    return kf_read_at(decoding->raw.fd, decoding->raw.name,
                      block->text.data + block->text.size - block->claimed, block->claimed, block->offset,
                      err);
}

const kf_decoder kf_plain_decoder = {
    .name = "plain",
    .state_size = sizeof(bool),
    .fetch = fetch,
    .load = load,
};
