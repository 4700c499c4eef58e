/* The k-mers of the input, which is read once and kept, in memory or on disk, for any number of passes.
 *
 * In a labelled store, a key is a k-mer together with a block of labels (labels/set.h), and has a word of
 * that block in the place of a count. */
#pragma once

#include "base/context.h"
#include "build/scatter.h"
#include "kmer/packed.h"

#include <pthread.h>

/* The memory and the scratch file that the stores of one job share. */
typedef struct {
    const kf_context *context;
    pthread_mutex_t lock;
    uint64_t room; /* Bytes of memory left. */
    int fd;        /* -1 until something is spilled. */
    uint64_t spilled;
} kf_spill;

kf_spill kf_spill_start(const kf_context *context);

/* Sets the memory, and tries a folder that was named for spills at once, rather than late in the job. */
KF_MUST_USE kf_status kf_spill_allow(kf_spill *spill, uint64_t room, kf_error *err);
void kf_spill_end(kf_spill *spill);

typedef struct kf_store kf_store;

typedef struct {
    uint64_t keys;        /* With repeats. */
    uint64_t distinct;    /* An estimate, which depends only on the set of k-mers. */
    uint64_t fingerprint; /* Of the k-mers and their counts, in any order. */
} kf_store_totals;

KF_MUST_USE kf_status kf_store_create(kf_store **store, kf_spill *spill, kf_kmer_spec kmer, bool labelled,
                                      kf_error *err);

bool kf_store_is_labelled(const kf_store *store);
const kf_context *kf_store_context(const kf_store *store);

/* Workers may add at the same time: the k-mers of packed sequences, or keys in order of hash. A labelled
 * store needs the label of each sequence, and any other null. */
KF_MUST_USE kf_status kf_store_add_packed(kf_store *store, const kf_packed *packed, const uint32_t *labels,
                                          unsigned worker, kf_error *err);
KF_MUST_USE kf_status kf_store_add_keys(kf_store *store, const kf_keys *keys, unsigned worker, kf_error *err);

/* Ends the adding. */
kf_store_totals kf_store_finish(kf_store *store);

enum { KF_MAX_GROUP = 1 << 14 };

/* The store is kept in chunks, each a thread's unit of work. */
uint64_t kf_store_chunks(const kf_store *store);

typedef struct {
    kf_scatter *scatter;
    uint64_t first_chunk, end_chunk;
    kf_share share;
    kf_steps *side_task; /* If not null, one thread does this first. */
    void *argument;
} kf_pass;

/* Scatters the keys of some chunks in parallel, but does not flush the buckets. */
KF_MUST_USE kf_status kf_store_scatter(const kf_store *store, const kf_pass *pass, kf_error *err);

/* One whole pass, which gives the sink every key of a group of up to KF_MAX_GROUP shards. For
 * `extra_bytes`, see kf_scatter_create. */
KF_MUST_USE kf_status kf_store_distribute(const kf_store *store, unsigned shard_bits, kf_shard_range group,
                                          uint64_t extra_bytes, kf_share share, kf_key_sink *sink,
                                          void *context, kf_error *err);

/* The distinct keys of a shard, which the caller may thin out in place, through `*size`. `counts` is null if
 * none are kept. */
typedef struct {
    uint64_t *hashes, *counts;
    size_t *size;
} kf_tallied;

/* Accepts null. */
void kf_store_free(kf_store *store);
