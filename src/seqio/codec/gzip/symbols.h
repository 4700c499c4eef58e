/* DEFLATE data decoded without the text before it, into 16-bit symbols. A symbol is a byte of text, or a
 * marker: it stands for a byte of the unknown window, which matches copy like any other. */
#pragma once

#include "base/cpu.h"
#include "seqio/codec/gzip/huffman.h"

typedef uint16_t kf_symbol;

enum {
    KF_FIRST_MARKER = 256, /* For the oldest byte of the window. */
    KF_SYMBOL_VALUES = KF_FIRST_MARKER + KF_WINDOW,
    KF_SYMBOL_SLACK = 512, /* Decoding may write this many symbols past `full`. */
};

typedef struct {
    const kf_symbol *oldest; /* That a match may reach. */
    kf_symbol *next;
    const kf_symbol *full;
} kf_symbols;

typedef enum { KF_CODES_PAUSED, KF_CODES_ENDED, KF_CODES_INVALID } kf_codes_result;

typedef struct {
    /* Decodes a block from bit `*at` to its end, or pauses at or soon after byte `size` or when full. */
    kf_codes_result (*decode)(const kf_block_codes *codes, const uint8_t *data, size_t size, uint64_t *at,
                              kf_symbols *out);

    /* Writes byte_for[symbol] for each symbol. `text` may lie before the symbols in their own memory. */
    void (*resolve)(const kf_symbol *symbols, size_t count, const uint8_t *byte_for, uint8_t *text);

    /* The first bit from `at`, and before byte `size`, that is worth trying as a block's start; see
     * kf_is_findable. It is past them if there is none. */
    uint64_t (*find)(const uint8_t *data, size_t size, uint64_t at);
} kf_symbol_kernels;

KF_DECLARE_KERNELS(kf_symbol_kernels, kf_symbol_decoders);

enum { KF_STORED_BLOCK, KF_FIXED_BLOCK, KF_DYNAMIC_BLOCK };

/* Only a dynamic block has a header that can be told from other data. A member's last block is looked for
 * only on a byte boundary, where it is in a member of one block: that nearly halves the candidates. */
static inline bool kf_is_findable(const uint8_t *data, uint64_t at)
{
    uint64_t header = kf_bits_from(data, at);
    return (header >> 1 & 3) == KF_DYNAMIC_BLOCK && (!(header & 1) || at % 8 == 0);
}
