/* The decoders, UTF-16 and the DEFLATE encoder.
 *
 * Input: mode, fetch size, stretch, encoding, damage (3 bytes); then the subject. In mode RAW the subject
 * is a file, which must decode alike at any fetch size. In mode DEFLATE it goes through the encoder and
 * libdeflate. Otherwise it is text, which is packed and must come back, or fail if it has been damaged. */
#include "seqio/codec/compressor.h"
#include "seqio/codec/gzip/deflate.h"
#include "seqio/codec/source.h"
#include "support.h"

#include <bzlib.h>
#include <libdeflate.h>
#include <lzma.h>
#include <stdlib.h>
#include <unistd.h>

enum { RAW, DEFLATE, PLAIN, GZIP, BGZF, ZSTD, XZ, BZIP2, MODES };
enum { MOST_TEXT = 1 << 19 };

/* KF_ERR_MEMORY also stands for more text than is worth the time. */
static kf_status fetch_all(kf_source *source, size_t want, kf_buffer *text, kf_error *err)
{
    kf_block block = {0};
    kf_status status = KF_OK;
    for (size_t fetches = 0; status == KF_OK && !block.last; fetches++) {
        size_t asked = want + fetches * fetches / 16;
        status = text->size > MOST_TEXT ? KF_ERR_MEMORY : kf_source_fetch(source, &block, asked, err);
        if (status == KF_OK)
            status = kf_source_load(source, &block, 0, err);
        if (status == KF_OK) {
            REQUIRE((block.last || block.text.size >= asked) && block.text.size <= asked + 64 * KF_KIB);
            append(text, block.text.data, block.text.size);
        }
    }
    kf_block_free(&block);
    return status;
}

static kf_status decode(const void *data, size_t size, size_t want, kf_buffer *text)
{
    kf_error err;
    kf_source *source;
    memory_file file = file_of(data, size);
    REQUIRE(kf_source_open(&source, file.path, 1, &err) == KF_OK);
    kf_status status = kf_source_start(source, &err);
    if (status == KF_OK)
        status = fetch_all(source, want, text, &err);
    REQUIRE(status != KF_ERR_DATA || strstr(err.message, file.path) == err.message);
    kf_source_close(source);
    close(file.fd);
    return status;
}

static void check_raw(span file, size_t want)
{
    kf_buffer small = {0}, large = {0};
    kf_status first = decode(file.data, file.size, want, &small);
    kf_status second = decode(file.data, file.size, 100000, &large);
    if (first != KF_ERR_MEMORY && second != KF_ERR_MEMORY)
        REQUIRE(first == second && (first != KF_OK || same_bytes(&small, &large)));
    kf_buffer_free(&small);
    kf_buffer_free(&large);
}

/* Both buffers have their exact size, so that the sanitizer sees any step outside. */
static void check_deflate(const kf_buffer *subject, unsigned room_choice)
{
    size_t size = KF_MIN(subject->size, KF_DEFLATE_MAX_TEXT), room = 1 + (size + 512) * room_choice / 128;
    char *text = malloc(KF_MAX(size, 1)), *packed = malloc(room);
    struct libdeflate_decompressor *inflater = libdeflate_alloc_decompressor();
    REQUIRE(text && packed && inflater);
    memcpy(text, subject->data, size);
    size_t used = kf_deflate(text, size, packed, room), taken;
    REQUIRE(used <= room);
    if (used) {
        memset(text, 0, size);
        REQUIRE(libdeflate_deflate_decompress_ex(inflater, packed, used, text, size, &taken, NULL) == 0);
        REQUIRE(taken == used && memcmp(text, subject->data, size) == 0);
    }
    libdeflate_free_decompressor(inflater);
    free(packed);
    free(text);
}

static void pack_blocks(const kf_codec *codec, const char *text, size_t size, kf_buffer *file)
{
    kf_error err;
    kf_compressor compressor = {0};
    for (size_t part = 1, made; part > 0; text += part, size -= part) {
        part = KF_MIN(size, codec->block_size);
        REQUIRE(kf_buffer_reserve(file, codec->packed_size, &err) == KF_OK);
        REQUIRE(codec->compress(&compressor, codec->default_level, text, part, file->data + file->size, &made,
                                &err) == KF_OK);
        file->size += made;
    }
    kf_compressor_free(&compressor);
}

static void pack(unsigned mode, char *text, size_t size, kf_buffer *file)
{
    kf_error err;
    unsigned room = (unsigned)(2 * size + 1024);
    REQUIRE(kf_buffer_reserve(file, room, &err) == KF_OK);
    char *end = file->data + file->size;
    if (mode == PLAIN) {
        append(file, text, size);
    } else if (mode == GZIP) {
        struct libdeflate_compressor *deflater = libdeflate_alloc_compressor(1);
        REQUIRE(deflater);
        file->size += libdeflate_gzip_compress(deflater, text, size, end, room);
        libdeflate_free_compressor(deflater);
    } else if (mode == XZ) {
        REQUIRE(lzma_easy_buffer_encode(0, LZMA_CHECK_CRC32, NULL, (uint8_t *)text, size,
                                        (uint8_t *)file->data, &file->size, file->size + room) == LZMA_OK);
    } else if (mode == BZIP2) {
        REQUIRE(BZ2_bzBuffToBuffCompress(end, &room, text, (unsigned)size, 1, 0, 0) == BZ_OK);
        file->size += room;
    } else {
        pack_blocks(mode == BGZF ? &kf_bgzf_codec : &kf_zstd_codec, text, size, file);
    }
}

/* Turns the subject into text of 1- to 4-byte characters, and into UTF-16 if `order` is 1 or 2. */
static void encode_text(const kf_buffer *subject, unsigned order, kf_buffer *text, kf_buffer *encoded)
{
    static const struct {
        const char *narrow;
        uint16_t wide[2];
    } letters[] = {{">", {'>'}},
                   {"A", {'A'}},
                   {"C", {'C'}},
                   {"\n", {'\n'}},
                   {"G", {'G'}},
                   {"\xc3\xa9", {0xe9}},
                   {"\xe2\x82\xac", {0x20ac}},
                   {"\xf0\x9f\x90\x9d", {0xd83d, 0xdc1d}}};
    kf_error err;
    REQUIRE(kf_buffer_reserve(text, 4 * subject->size, &err) == KF_OK);
    REQUIRE(kf_buffer_reserve(encoded, 4 * subject->size + 2, &err) == KF_OK);
    if (order)
        append(encoded, order == 1 ? "\xff\xfe" : "\xfe\xff", 2);
    for (size_t i = 0; i < subject->size; i++) {
        size_t letter = (uint8_t)subject->data[i] % KF_COUNT_OF(letters);
        for (const char *byte = letters[letter].narrow; *byte; byte++)
            text->data[text->size++] = *byte;
        for (size_t unit = 0; order && unit < 2 && letters[letter].wide[unit]; unit++)
            for (unsigned half = 0; half < 2; half++)
                encoded->data[encoded->size++] =
                    (char)(letters[letter].wide[unit] >> 8 * (half ^ (order - 1)));
    }
    if (!order)
        append(encoded, text->data, text->size);
}

static void check_round_trip(unsigned mode, const kf_buffer *subject, size_t want, unsigned encoding,
                             size_t place, unsigned damage)
{
    kf_buffer text = {0}, encoded = {0}, file = {0}, decoded = {0};
    encode_text(subject, encoding % 3, &text, &encoded);
    size_t first = encoding / 3 % 2 ? place % (encoded.size + 1) : 0; /* Two members, cut at any byte. */
    if (first)
        pack(mode, encoded.data, first, &file);
    pack(mode, encoded.data + first, encoded.size - first, &file);

    /* Past the magic number, which would otherwise make the file plain text. */
    enum { MAGIC = 6, FLIP = 1, CUT = 2 };
    unsigned harm = mode == PLAIN ? 0 : damage % 4;
    size_t at = harm ? MAGIC + place % (file.size - MAGIC) : 0;
    if (harm == FLIP)
        ((uint8_t *)file.data)[at] ^= 1U << damage / 4 % 8;
    kf_status status = decode(file.data, harm == CUT ? at : file.size, want, &decoded);
    REQUIRE(status == KF_OK || harm == FLIP || harm == CUT);
    /* A cut between members leaves a sound file, and every BGZF block is a member. */
    if (status == KF_OK && harm == CUT && (first || mode == BGZF))
        text.size = KF_MIN(text.size, decoded.size);
    REQUIRE(status != KF_OK || same_bytes(&decoded, &text));
    kf_buffer_free(&text);
    kf_buffer_free(&encoded);
    kf_buffer_free(&file);
    kf_buffer_free(&decoded);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    span input = {data, size};
    unsigned mode = take(&input) % MODES, want = take(&input), stretch = take(&input),
             encoding = take(&input);
    unsigned damage = take(&input), place = take(&input);
    place = place << 8 | take(&input);
    if (mode == RAW) {
        check_raw(input, want);
        return 0;
    }
    /* Some subjects are repeated, to get past what a source reads in order to learn the format. */
    kf_buffer subject = {0};
    size_t least = stretch == 'L' ? KF_PEEK_BYTES + place / 4 : 0;
    do
        append(&subject, input.data, input.size);
    while (input.size && subject.size < least);
    if (mode == DEFLATE)
        check_deflate(&subject, want);
    else
        check_round_trip(mode, &subject, want, encoding, place, damage);
    kf_buffer_free(&subject);
    return 0;
}
