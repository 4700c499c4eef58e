#include "screen/step4_judge.h"

/* With one index and no labels there is nothing to rank. Sets the bin of the first read of each fragment. */
static kf_status match_one_index(kf_judge *judge, const kf_screening *screening, const kf_batch *batch,
                                 kf_job *job, uint64_t *bins, kf_error *err)
{
    uint64_t *covered = bins; /* Each fragment's bin takes the place of its first read's cover. */
    KF_TRY(kf_match(screening->matchers, &judge->packed, KF_WANT_MATCH, &judge->scratch, job, covered, err));
    for (size_t i = 0, size; i < batch->count; i += size) {
        size = kf_fragment_size(batch, i);
        bool first = covered[i] > 0, last = covered[i + size - 1] > 0;
        bool matches = screening->options->given->both ? first && last : first || last;
        bins[i] = matches ? 0 : kf_extra_bin(&screening->bins, KF_BIN_NONE);
    }
    return KF_OK;
}

static void settle(const kf_screening *screening, const kf_batch *batch, uint64_t *bins, kf_totals *totals)
{
    size_t least_k = KF_MAX_K;
    for (size_t i = 0; i < screening->options->target_count; i++)
        least_k = KF_MIN(least_k, screening->matchers[i].kmer.k);
    for (size_t i = 0, size; i < batch->count; i += size) {
        size = kf_fragment_size(batch, i);
        size_t too_short = 0;
        for (size_t read = i; read < i + size; read++) {
            bins[read] = bins[i];
            kf_count_read(totals, bins[i], batch->records[read].length);
            too_short += batch->records[read].length < least_k;
        }
        totals->fragments++;
        totals->too_short += too_short;
        if (too_short == size || screening->options->given->both)
            totals->unjudged += too_short;
    }
}

kf_status kf_judge_batch(kf_judge *judge, const kf_screening *screening, const kf_batch *batch, kf_job *job,
                         const uint64_t **bins, kf_error *err)
{
    const kf_screen_options *options = screening->options;
    KF_TRY(kf_buffer_renew(&judge->bins, batch->count * sizeof(uint64_t), err));
    uint64_t *chosen = (uint64_t *)judge->bins.data;
    KF_TRY(kf_pack(&judge->packed, screening->context.cpu, batch->records, batch->count, job, err));
    if (options->target_count > 1 || kf_finds_leaders(options))
        KF_TRY(kf_rank_batch(&judge->ranker, screening, batch, &judge->packed, job, chosen, err));
    else
        KF_TRY(match_one_index(judge, screening, batch, job, chosen, err));
    if (judge->packed.positions > KF_LONG_BATCH) {
        kf_packed_free(&judge->packed);
        kf_match_space_free(&judge->scratch);
        kf_ranker_free(&judge->ranker);
    }
    settle(screening, batch, chosen, &screening->totals[job->worker]);
    *bins = chosen;
    return KF_OK;
}

void kf_judge_free(kf_judge *judge)
{
    kf_packed_free(&judge->packed);
    kf_match_space_free(&judge->scratch);
    kf_buffer_free(&judge->bins);
    kf_ranker_free(&judge->ranker);
}
