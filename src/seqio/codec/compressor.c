#include "seqio/codec/compressor.h"

#include "seqio/codec/gzip/deflate.h"

#include <isa-l/crc.h>
#include <libdeflate.h>
#include <string.h>
#include <zstd.h>
#include <zstd_errors.h>

enum {
    BGZF_TEXT = 65280,
    BGZF_BLOCK = 65536,
    BGZF_HEADER = 18,
    BGZF_FOOTER = 8,
    DEFLATE_ROOM = BGZF_BLOCK - BGZF_HEADER - BGZF_FOOTER,
    ZSTD_TEXT = 256 * 1024,
    QUICK_LEVEL = 1, /* Served by kf_deflate; the levels above are libdeflate's own. */
};

static size_t deflate_stored(const char *text, size_t text_size, char *packed)
{
    const uint16_t lengths[] = {(uint16_t)text_size, (uint16_t)~text_size};
    packed[0] = 1; /* The final block, not compressed. */
    memcpy(packed + 1, lengths, sizeof lengths);
    memcpy(packed + 1 + sizeof lengths, text, text_size);
    return 1 + sizeof lengths + text_size;
}

static kf_status compress_bgzf(kf_compressor *compressor, int level, const char *text, size_t text_size,
                               char *packed, size_t *size, kf_error *err)
{
    static const uint8_t header[] = {0x1f, 0x8b, 8, 4, 0, 0, 0, 0, 0, 0xff, 6, 0, 'B', 'C', 2, 0};
    static const uint8_t nothing[] = {3, 0}; /* Readers know the end marker by these very bytes. */
    char *body = packed + BGZF_HEADER;
    size_t body_size = 0;
    if (text_size == 0) {
        body_size = sizeof nothing;
        memcpy(body, nothing, body_size);
    } else if (level == QUICK_LEVEL) {
        body_size = kf_deflate(text, text_size, body, DEFLATE_ROOM);
    } else if (level > QUICK_LEVEL) {
        if (!compressor->deflate && !(compressor->deflate = libdeflate_alloc_compressor(level)))
            return kf_fail_memory(err);
        body_size = libdeflate_deflate_compress(compressor->deflate, text, text_size, body, DEFLATE_ROOM);
    }
    if (body_size == 0) /* Level 0, or the compressed text did not fit. */
        body_size = deflate_stored(text, text_size, body);

    *size = BGZF_HEADER + body_size + BGZF_FOOTER;
    const uint16_t last_byte = (uint16_t)(*size - 1);
    const uint32_t footer[] = {crc32_gzip_refl(0, (const uint8_t *)text, text_size), (uint32_t)text_size};
    memcpy(packed, header, sizeof header);
    memcpy(packed + sizeof header, &last_byte, sizeof last_byte);
    memcpy(body + body_size, footer, sizeof footer);
    return KF_OK;
}

static kf_status compress_zstd(kf_compressor *compressor, int level, const char *text, size_t text_size,
                               char *packed, size_t *size, kf_error *err)
{
    if (!compressor->zstd && !(compressor->zstd = ZSTD_createCCtx()))
        return kf_fail_memory(err);
    *size = ZSTD_CCtx_setParameter(compressor->zstd, ZSTD_c_compressionLevel, level);
    if (!ZSTD_isError(*size))
        *size = ZSTD_CCtx_setParameter(compressor->zstd, ZSTD_c_checksumFlag, 1);
    if (!ZSTD_isError(*size))
        *size = ZSTD_compress2(compressor->zstd, packed, kf_zstd_codec.packed_size, text, text_size);
    if (ZSTD_getErrorCode(*size) == ZSTD_error_memory_allocation)
        return kf_fail_memory(err);
    return ZSTD_isError(*size) ? kf_fail(err, KF_ERR_IO, "zstd failed: %s", ZSTD_getErrorName(*size)) : KF_OK;
}

const kf_codec kf_bgzf_codec = {
    .name = "gzip",
    .least_level = 0,
    .default_level = QUICK_LEVEL,
    .most_level = 12,
    .block_size = BGZF_TEXT,
    .packed_size = BGZF_BLOCK,
    .end_marker = true,
    .compress = compress_bgzf,
};

const kf_codec kf_zstd_codec = {
    .name = "zstd",
    .least_level = 1,
    .default_level = 3,
    .most_level = 19,
    .block_size = ZSTD_TEXT,
    .packed_size = ZSTD_COMPRESSBOUND(ZSTD_TEXT),
    .compress = compress_zstd,
};

void kf_compressor_free(kf_compressor *compressor)
{
    libdeflate_free_compressor(compressor->deflate);
    ZSTD_freeCCtx(compressor->zstd);
    *compressor = (kf_compressor){0};
}
