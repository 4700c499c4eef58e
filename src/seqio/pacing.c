#include "seqio/pacing.h"

#include "base/bits.h"

void kf_pacing_init(kf_pacing *pacing, size_t batch_bytes, const size_t line_bytes[2])
{
    *pacing = (kf_pacing){.lock = PTHREAD_MUTEX_INITIALIZER, .batch_bytes = batch_bytes};
    for (unsigned side = 0; side < 2; side++)
        pacing->sides[side].weight = (double)line_bytes[side] + 1;
}

size_t kf_pacing_want(kf_pacing *pacing, unsigned side, uint64_t batch, uint64_t fetched)
{
    pthread_mutex_lock(&pacing->lock);
    double most = (double)pacing->batch_bytes;
    double share = pacing->sides[side].weight / KF_MAX(pacing->sides[0].weight, pacing->sides[1].weight);
    double want =
        (double)(batch + 1 - pacing->batches) * most * share - (double)(fetched - pacing->sides[side].used);
    if (pacing->sides[side].starved)
        want = most;
    pthread_mutex_unlock(&pacing->lock);
    return (size_t)KF_MIN(KF_MAX(want, 0), most);
}

void kf_pacing_report(kf_pacing *pacing, const uint64_t used[2], const bool starved[2])
{
    pthread_mutex_lock(&pacing->lock);
    pacing->batches++;
    for (unsigned side = 0; side < 2; side++) {
        uint64_t now = KF_MAX(used[side], pacing->sides[side].used);
        if (!starved[0] && !starved[1])
            pacing->sides[side].weight =
                0.9 * pacing->sides[side].weight + (double)(now - pacing->sides[side].used) + 1;
        pacing->sides[side].used = now;
        pacing->sides[side].starved = starved[side];
    }
    pthread_mutex_unlock(&pacing->lock);
}
