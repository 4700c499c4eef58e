#include "seqio/codec/compression.h"

#include "base/bits.h"

#include <inttypes.h>
#include <stdlib.h>

enum { MAGIC_BYTES = 6 };

extern const kf_decoder kf_plain_decoder, kf_gzip_decoder, kf_zstd_decoder, kf_xz_decoder, kf_bzip2_decoder;

typedef struct {
    const char *name;
    const kf_decoder *decoder; /* Null for a format that is only named in an error. */
    const char *magic;
    size_t size;
    uint8_t free_bits; /* Of the first byte. */
} signature;

static const signature signatures[] = {
    {"gzip", &kf_gzip_decoder, "\x1f\x8b", 2, 0},
    {"zstd", &kf_zstd_decoder, "\x28\xb5\x2f\xfd", 4, 0},
    {"zstd", &kf_zstd_decoder, "\x50\x2a\x4d\x18", 4, 0x0f}, /* A skippable frame, as pzstd writes first. */
    {"xz", &kf_xz_decoder, "\xfd\x37\x7a\x58\x5a\x00", 6, 0},
    {"bzip2", &kf_bzip2_decoder, "BZh", 3, 0},
    {"zip", NULL, "PK\x03\x04", 4, 0},
    {"7z", NULL, "7z\xbc\xaf\x27\x1c", 6, 0},
    {"lz4", NULL, "\x04\x22\x4d\x18", 4, 0},
    {"lzip", NULL, "LZIP\x01", 5, 0},
    {"lzma", NULL, "\x5d\x00\x00", 3, 0},
    {"compress (.Z)", NULL, "\x1f\x9d", 2, 0},
};

/* Input that ends inside a signature matches it too, if there are `least` bytes to go by. */
static const signature *find_signature(const uint8_t *data, size_t size, size_t least)
{
    for (size_t i = 0; i < KF_COUNT_OF(signatures); i++) {
        const signature *known = &signatures[i];
        size_t compared = KF_MIN(size, known->size);
        if (compared >= KF_MIN(least, known->size) &&
            (data[0] & ~known->free_bits) == (uint8_t)known->magic[0] &&
            memcmp(data + 1, known->magic + 1, compared - 1) == 0)
            return known;
    }
    return NULL;
}

const char *kf_compression_name(const void *data, size_t size)
{
    const signature *found = find_signature(data, size, MAGIC_BYTES);
    return found ? found->name : NULL;
}

kf_status kf_decoding_start(kf_decoding *decoding, kf_error *err)
{
    kf_raw *raw = &decoding->raw;
    KF_TRY(kf_raw_need(raw, MAGIC_BYTES, err));
    const signature *found = find_signature(kf_raw_data(raw), kf_raw_held(raw), 1);
    if (found && kf_raw_held(raw) == 1 && kf_raw_data(raw)[0] > ' ' && kf_raw_data(raw)[0] <= '~')
        found = NULL; /* A file of one printable byte is text. */
    if (found && !found->decoder)
        return kf_fail(err, KF_ERR_DATA,
                       "%s: is in %s format; unpack it first (gzip, BGZF, zstd, xz and bzip2 are read)",
                       raw->name, found->name);
    const kf_decoder *decoder = found ? found->decoder : &kf_plain_decoder;
    decoding->state = calloc(1, decoder->state_size);
    if (!decoding->state)
        return kf_fail_memory(err);
    decoding->decoder = decoder;
    return KF_OK;
}

void kf_decoding_close(kf_decoding *decoding)
{
    kf_ahead_free(&decoding->ahead);
    if (decoding->decoder && decoding->decoder->release)
        decoding->decoder->release(decoding);
    free(decoding->state);
    kf_raw_close(&decoding->raw);
}

static kf_status skip_padding(kf_decoding *decoding, kf_error *err)
{
    kf_raw *raw = &decoding->raw;
    uint64_t before = raw->taken;
    for (;;) {
        KF_TRY(kf_raw_need(raw, 1, err));
        if (!kf_raw_held(raw) || kf_raw_data(raw)[0])
            break;
        kf_raw_take(raw, 1);
    }
    uint64_t zeros = raw->taken - before;
    if (zeros % decoding->decoder->padding)
        return kf_decoding_corrupt(decoding, "padding of a wrong length", err);
    if (zeros && kf_raw_held(raw) && decoding->decoder->padding_ends_file)
        return kf_decoding_corrupt(decoding, "a run of zeros where data should be", err);
    return KF_OK;
}

/* Moves on to the next member, or to the end of the input. Anything else is an error. */
static kf_status find_member(kf_decoding *decoding, bool *ended, kf_error *err)
{
    kf_raw *raw = &decoding->raw;
    const kf_decoder *decoder = decoding->decoder;
    if (decoder->padding)
        KF_TRY(skip_padding(decoding, err));
    KF_TRY(kf_raw_need(raw, MAGIC_BYTES, err));
    *ended = !kf_raw_held(raw);
    const signature *found = find_signature(kf_raw_data(raw), kf_raw_held(raw), 1);
    if (*ended || (found && found->decoder == decoder))
        return KF_OK;
    if (found && kf_raw_held(raw) >= found->size)
        return kf_fail(err, KF_ERR_DATA,
                       "%s: %s data follows %s data at byte %" PRIu64
                       ": files of different compressions were joined; give them one by one",
                       raw->name, found->name, decoder->name, raw->taken);
    return kf_fail(err, KF_ERR_DATA,
                   "%s: trailing garbage after the %s data, at byte %" PRIu64
                   ": the file is corrupt, or an uncompressed file was joined to it",
                   raw->name, decoder->name, raw->taken);
}

/* A decoder may hold text back when its input has ended, so only a step that does nothing is truncation. */
static kf_status continue_member(kf_decoding *decoding, kf_buffer *text, size_t want, kf_error *err)
{
    enum { LARGEST_STEP = 1 << 30 }; /* ISA-L and bzip2 count in 32 bits. */
    kf_raw *raw = &decoding->raw;
    KF_TRY(kf_raw_need(raw, 1, err));
    bool starved = !kf_raw_held(raw);
    size_t before = text->size;
    KF_TRY(decoding->decoder->step(decoding, text, KF_MIN(want, before + LARGEST_STEP), err));
    if (starved && decoding->in_member && text->size == before)
        return kf_decoding_truncated(decoding, err);
    return KF_OK;
}

kf_status kf_decoding_fetch(kf_decoding *decoding, kf_block *block, size_t want, kf_error *err)
{
    if (decoding->decoder->fetch)
        return decoding->decoder->fetch(decoding, block, want, err);
    while (block->text.size < want && !block->last) {
        if (decoding->step_ahead) {
            KF_TRY(decoding->step_ahead(decoding, block, want, err));
        } else if (decoding->in_member) {
            KF_TRY(continue_member(decoding, &block->text, want, err));
        } else {
            KF_TRY(find_member(decoding, &block->last, err));
            if (!block->last)
                KF_TRY(decoding->decoder->begin(decoding, block, err));
        }
    }
    return KF_OK;
}
