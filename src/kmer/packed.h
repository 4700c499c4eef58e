/* A batch of sequences at 2 bits per base, laid end to end in one range of positions. A break is a
 * position that no k-mer may cover: a letter that is not a base, or the gap between two sequences. */
#pragma once

#include "base/bits.h"
#include "base/buffer.h"
#include "base/threads/pipeline.h"
#include "kmer/kmer.h"
#include "seqio/record.h"

typedef struct {
    uint64_t start, end;
    bool broken; /* Some letter is not a base. */
} kf_span;

/* A zeroed struct is an empty batch. It is reused from batch to batch. */
typedef struct {
    const uint8_t *bases;
    const uint64_t *breaks; /* One bit per position. */
    const kf_span *spans;   /* Where each sequence lies. */
    size_t count;
    uint64_t positions;
    kf_buffer memory;
} kf_packed;

/* Work on more positions than this is worth sharing among threads. */
enum { KF_SPLIT_POSITIONS = 1 << 20 };

/* `job` may be null. */
KF_MUST_USE kf_status kf_pack(kf_packed *packed, kf_cpu cpu, const kf_record *records, size_t count,
                              kf_job *job, kf_error *err);

void kf_packed_free(kf_packed *packed);

/* A view of the batch that has only the chosen sequences. `spans` has room for all, and gets theirs. */
KF_INLINE kf_packed kf_choose_sequences(const kf_packed *packed, const bool *chosen, kf_span *spans)
{
    size_t count = 0;
    for (size_t i = 0; i < packed->count; i++) {
        spans[count] = packed->spans[i];
        count += chosen[i];
    }
    return (kf_packed){packed->bases, packed->breaks, spans, count, packed->positions};
}

/* The first position from `at` whose bit is `value`, or `end` if there is none before that. */
KF_INLINE uint64_t kf_find_bit(const uint64_t *bits, uint64_t at, uint64_t end, bool value)
{
    for (; at < end; at = (at | 63) + 1) {
        uint64_t word = (value ? bits[at / 64] : ~bits[at / 64]) >> at % 64;
        if (word)
            return KF_MIN(at + (uint64_t)__builtin_ctzll(word), end);
    }
    return end;
}

KF_INLINE void kf_set_bits(uint64_t *bits, uint64_t start, uint64_t end)
{
    for (; start < end; start = (start | 63) + 1)
        bits[start / 64] |= kf_low_mask((unsigned)KF_MIN(end - start, 64)) << start % 64;
}

/* Of a map with a bit per position, and a word of slack. */
KF_INLINE uint64_t kf_count_in_span(const uint64_t *bits, const kf_span *span)
{
    uint64_t count = 0;
    for (uint64_t at = span->start; at < span->end; at += 64) /* A sequence starts on a whole byte. */
        count += kf_count_bits(kf_load64((const char *)bits + at / 8) &
                               kf_low_mask((unsigned)KF_MIN(span->end - at, 64)));
    return count;
}

/* Positions [start, end) that each hold a k-mer. */
typedef struct {
    uint64_t start, end;
} kf_run;

/* Finds the first run of k-mers that lie within the bases [at, end), and moves `at` past its bases. */
KF_INLINE bool kf_next_run(const kf_packed *packed, unsigned k, uint64_t *at, uint64_t end, kf_run *run)
{
    while (*at + k <= end) {
        uint64_t start = kf_find_bit(packed->breaks, *at, end, false);
        *at = kf_find_bit(packed->breaks, start, end, true);
        if (*at - start >= k) {
            *run = (kf_run){start, *at - k + 1};
            return true;
        }
    }
    return false;
}

KF_INLINE uint64_t kf_kmers_in(const kf_packed *packed, unsigned k, const kf_span *span)
{
    if (!span->broken)
        return span->end - span->start < k ? 0 : span->end - span->start - k + 1;
    uint64_t kmers = 0;
    kf_run run;
    for (uint64_t at = span->start; kf_next_run(packed, k, &at, span->end, &run);)
        kmers += run.end - run.start;
    return kmers;
}
