/* The kernels of the blocked Bloom filter, which bloom.c describes. */
#pragma once

#include "kmer/kmer.h"

#include <stddef.h>
#include <stdint.h>

enum { KF_BLOOM_BLOCK_BYTES = 64, KF_BLOOM_LANES = 8 };

/* The possible numbers of probes, which are the bits that a key sets in its block. */
enum {
    KF_BLOOM_HALF_BLOCK = 4, /* One in each lane of the block's first or second half. */
    KF_BLOOM_ONE_PER_LANE = 8,
    KF_BLOOM_TWO_PER_LANE = 16,
};

typedef struct {
    uint8_t *data;
    uint64_t blocks;
    unsigned probes;
} kf_bloom_table;

typedef struct {
    /* The table is one shard. */
    void (*insert)(kf_bloom_table table, unsigned shard_bits, const uint64_t *hashes, size_t size);

    /* The table is all the shards, end to end. */
    void (*contains)(kf_bloom_table table, const uint64_t *hashes, size_t size, uint8_t *hits);
    void (*contains_kmers)(kf_bloom_table table, const kf_kmer_groups *groups, uint8_t *hits);

    /* Returns the number of set bits, and gives the false-positive rate that they make. */
    uint64_t (*measure)(kf_bloom_table table, double *fpr);
} kf_bloom_kernels;

KF_DECLARE_KERNELS(kf_bloom_kernels, kf_blooms);
