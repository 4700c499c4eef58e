/* The Huffman codes of a DEFLATE block (RFC 1951), as tables to decode by. */
#pragma once

#include "base/bits.h"

#include <stdbool.h>

enum {
    KF_LITLEN_SYMBOLS = 288, /* Literals, the end of the block, and lengths. */
    KF_DISTANCE_SYMBOLS = 32,
    KF_LONGEST_CODE = 15,
    KF_LITLEN_TABLE_BITS = 11,
    KF_DISTANCE_TABLE_BITS = 9,
    KF_LEAST_MATCH = 3,
    KF_LONGEST_MATCH = 258,
    KF_WINDOW = 32768, /* The furthest back that a match reaches. */
};

/* A table is indexed by the next bits of input. The fields of an entry, from the lowest bit:
 *
 *   8 bits    the bits to drop, with any extra bits that follow the code words
 *   5 bits    those of the code words alone
 *   4 bits    the number of symbols to copy, or 0
 *   15 bits   a value, to which the extra bits are added
 *
 * In FASTQ, literals and short matches follow each other at random, and a branch on which comes next would be
 * mispredicted at every few bytes. So most entries of `litlens` are copies, which are all decoded alike: a
 * length together with its distance, or one or two literals that are copied from `literals`. An entry that is
 * no copy holds a least length, or in `distances` a least distance. */
enum { KF_CODE_BITS_AT = 8, KF_COPIED_AT = 13, KF_VALUE_AT = 17, KF_LONGEST_COPY = 15 };

enum {
    KF_NOT_IN_TABLE = 0, /* The code word is longer than the table's index, or is none. */
    KF_ENDS_BLOCK = 1,
    KF_FURTHEST_LEAST_DISTANCE = 24577,
    KF_FIRST_LITERAL = 32767, /* Values above any distance count down from here, through `literals`. */
};

KF_INLINE unsigned kf_entry_copied(uint32_t entry)
{
    return entry >> KF_COPIED_AT & KF_LONGEST_COPY;
}

/* A code in canonical form, for the few code words that are too long for the table. */
typedef struct {
    uint16_t counts[KF_LONGEST_CODE + 1]; /* By length. */
    uint16_t symbols[KF_LITLEN_SYMBOLS];  /* In the order of their code words. */
} kf_code;

typedef struct {
    uint32_t litlens[1 << KF_LITLEN_TABLE_BITS];
    uint32_t distances[1 << KF_DISTANCE_TABLE_BITS];
    /* Each byte, then the pairs. Copies read up to 15 further. */
    uint16_t literals[256 + 2 * (1 << KF_LITLEN_TABLE_BITS) + KF_LONGEST_COPY];
    kf_code litlen_code, distance_code;
} kf_block_codes;

/* Reads the codes of a dynamic block, which start at bit `*at`, and moves `*at` past them. False if they are
 * invalid, or with `strict` if no compressor would write them: they leave code words unused. */
bool kf_read_codes(const uint8_t *data, uint64_t *at, bool strict, kf_block_codes *codes);

void kf_fixed_codes(kf_block_codes *codes);

/* The entry for a code word that is not in its table, or KF_NOT_IN_TABLE if the bits are no code word. */
uint32_t kf_long_litlen(const kf_block_codes *codes, uint64_t bits);
uint32_t kf_long_distance(const kf_block_codes *codes, uint64_t bits);
