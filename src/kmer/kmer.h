/* K-mers and their hashes.
 *
 * A k-mer is a number of 2k bits, first base highest, with A, C, G, T as 0 to 3. Its hash is XXH3-64 of
 * its 8 little-endian bytes, or of 16 if k > 32.
 *
 * Bases are packed four to a byte, first base lowest. KF_SLACK bytes may be read past them. */
#pragma once

#include "base/bits.h"
#include "base/cpu.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum {
    KF_MAX_K = 64,
    KF_MAX_INVERTIBLE_K = 32,
    KF_DEFAULT_K = 31,
    KF_HASH_SLACK = 8, /* The kernels may read and write this many values past an array of hashes. */
};

typedef struct {
    unsigned k;
    bool canonical;
} kf_kmer_spec;

/* K-mers of packed bases, in groups of eight. */
enum { KF_GROUP = 8 };

typedef struct {
    kf_kmer_spec spec;
    const uint8_t *bases;
    const uint64_t
        *positions; /* Of the first k-mer of each group if they are `consecutive`, else of each k-mer. */
    size_t count;   /* Of groups. */
    bool consecutive;
} kf_kmer_groups;

typedef struct {
    /* Packs letters, and sets a bit of `breaks` for each that is not a base. Writes whole groups of 64
     * positions, and those past `length` are breaks. Returns whether any letter was a break. */
    bool (*pack)(const char *letters, size_t length, uint8_t *bases, uint8_t *breaks);

    /* Hashes the k-mers at `count` consecutive positions. */
    void (*hash_run)(kf_kmer_spec spec, const uint8_t *bases, uint64_t start, size_t count, uint64_t *hashes);

    /* Replaces each position by the hash of the k-mer there. */
    void (*hash_at)(kf_kmer_spec spec, const uint8_t *bases, uint64_t *positions, size_t count);

    /* Moves the hashes from `least` to `greatest` to the front, in order, and returns their number. */
    size_t (*select)(uint64_t *hashes, size_t count, uint64_t least, uint64_t greatest);

    /* Returns a lower bound on the number of different 8-mers at `count` consecutive positions. It looks
     * at no more than the first 32 of them. */
    unsigned (*eightmers)(const uint8_t *bases, uint64_t start, uint64_t count);
} kf_kmer_kernels;

KF_DECLARE_KERNELS(kf_kmer_kernels, kf_kmers);

/* A "window" is the 32 packed bases from a position. Its complement is already the reverse
 * complement as a k-mer, and the k-mer itself is the window in reverse order. */

KF_INLINE uint64_t kf_window_at(const uint8_t *bases, uint64_t position)
{
    const uint8_t *at = bases + position / 4;
    unsigned shift = 2 * (position % 4);
    return kf_load64(at) >> shift | kf_load64(at + 4) << (32 - shift);
}

/* Reverses 32 bases: first the bytes, then the halves of each byte, then the two bases of each half. */
KF_INLINE uint64_t kf_reverse_bases(uint64_t x)
{
    x = __builtin_bswap64(x);
    x = (x >> 4 & 0x0f0f0f0f0f0f0f0fU) | (x & 0x0f0f0f0f0f0f0f0fU) << 4;
    return (x >> 2 & 0x3333333333333333U) | (x & 0x3333333333333333U) << 2;
}

/* Writes the k letters of the k-mer that has this hash, for k up to KF_MAX_INVERTIBLE_K. */
void kf_kmer_from_hash(uint64_t hash, unsigned k, char *letters);

/* XXH3 of 8 bytes is written out in kmer_kernels.c so that it can run on vectors, and backwards in kmer.c.
 * The shifts and rotations there are XXH3's own, and the 8 that it adds is the length. */
#define KF_XXH3_KEY 0xc73ab174c5ecd5a2U /* Bytes 8 to 15 of the default secret, xor bytes 16 to 23. */
#define KF_XXH3_MULTIPLIER 0x9fb21c651e98df25U
#define KF_ROTATE(x, bits) ((x) << (bits) | (x) >> (64 - (bits)))
