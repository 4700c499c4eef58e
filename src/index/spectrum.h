/* The k-mer spectrum of an index with counts: how many k-mers occur once, twice and so on. */
#pragma once

#include "index/index.h"

/* Sets kmers[count - 1] for each count up to `high`, and kmers[high] for all above. It reads a shard at a
 * time. */
KF_MUST_USE kf_status kf_spectrum(const kf_index *index, const kf_context *context, uint64_t high,
                                  uint64_t *kmers, kf_error *err);
