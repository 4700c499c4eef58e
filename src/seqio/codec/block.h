/* A piece of an input's decoded text, on its way from a serial fetch to a parallel load. */
#pragma once

#include "base/buffer.h"

#include <stdbool.h>
#include <stdint.h>

/* The format of an input is told from this much of its text. */
enum { KF_PEEK_BYTES = 1 << 16 };

/* All zero is an empty block. It is reused from fetch to fetch, and from source to source. */
typedef struct {
    kf_buffer text; /* After a fetch, `size` is final; after a load, the bytes are there. */
    bool last;      /* No text follows. Fetching further gives empty blocks that are last too. */

    /* The source's own, from fetch to load. */
    kf_buffer compressed, gaps;
    uint64_t offset;
    size_t claimed;
} kf_block;

static inline void kf_block_free(kf_block *block)
{
    kf_buffer_free(&block->text);
    kf_buffer_free(&block->compressed);
    kf_buffer_free(&block->gaps);
    *block = (kf_block){0};
}
