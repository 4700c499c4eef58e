/* Chooses how much to fetch from each of two mate files, so that a batch gets about as many records from
 * both although their reads differ in length. Fetching runs ahead of counting, so it steers by what the
 * earlier batches used. It changes only where batches are cut, never what comes out. */
#pragma once

#include <pthread.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    pthread_mutex_t lock;
    size_t batch_bytes;
    uint64_t batches; /* Counted so far. */
    struct {
        double weight; /* Bytes used lately; only the ratio of the two matters. */
        uint64_t used;
        bool starved;
    } files[2];
} kf_pacing;

void kf_pacing_init(kf_pacing *pacing, size_t batch_bytes, const size_t line_bytes[2]);

/* The bytes to fetch for a batch, from a file that has fetched so many before. */
size_t kf_pacing_want(kf_pacing *pacing, unsigned file, uint64_t batch, uint64_t fetched);

/* After each batch: the bytes that are in batches by now, and whether a file had no whole record. */
void kf_pacing_report(kf_pacing *pacing, const uint64_t used[2], const bool starved[2]);
