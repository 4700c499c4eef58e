/* Compresses one block of an output. Blocks stand alone, so any thread may take any of them. */
#pragma once

#include "base/error.h"

#include <stdbool.h>
#include <stddef.h>

/* One thread's working memory, made on first use, for one level. All zero is a new one. */
typedef struct {
    struct libdeflate_compressor *deflate;
    struct ZSTD_CCtx_s *zstd;
} kf_compressor;

typedef struct {
    const char *name;
    int least_level, default_level, most_level;
    size_t block_size;  /* The text in every block but the last. */
    size_t packed_size; /* The most that a block becomes. */
    bool end_marker;    /* A stream ends with an empty block. */
    /* Writes a whole block at `packed`, and sets `size` to its length. */
    kf_status (*compress)(kf_compressor *compressor, int level, const char *text, size_t text_size,
                          char *packed, size_t *size, kf_error *err);
} kf_codec;

extern const kf_codec kf_bgzf_codec, kf_zstd_codec;

void kf_compressor_free(kf_compressor *compressor);
