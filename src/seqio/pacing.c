#include "seqio/pacing.h"

#include "base/bits.h"

/* The share of a file's weight that is kept from batch to batch, so that it follows about the last ten. */
#define WEIGHT_KEPT 0.9

void kf_pacing_init(kf_pacing *pacing, size_t batch_bytes, const size_t line_bytes[2])
{
    *pacing = (kf_pacing){.lock = PTHREAD_MUTEX_INITIALIZER, .batch_bytes = batch_bytes};
    for (unsigned file = 0; file < 2; file++)
        pacing->files[file].weight = (double)line_bytes[file] + 1;
}

size_t kf_pacing_want(kf_pacing *pacing, unsigned file, uint64_t batch, uint64_t fetched)
{
    pthread_mutex_lock(&pacing->lock);
    double most = (double)pacing->batch_bytes;
    double share = pacing->files[file].weight / KF_MAX(pacing->files[0].weight, pacing->files[1].weight);
    double want =
        (double)(batch + 1 - pacing->batches) * most * share - (double)(fetched - pacing->files[file].used);
    if (pacing->files[file].starved)
        want = most;
    pthread_mutex_unlock(&pacing->lock);
    return (size_t)KF_MIN(KF_MAX(want, 0), most);
}

void kf_pacing_report(kf_pacing *pacing, const uint64_t used[2], const bool starved[2])
{
    pthread_mutex_lock(&pacing->lock);
    pacing->batches++;
    for (unsigned file = 0; file < 2; file++) {
        uint64_t now = KF_MAX(used[file], pacing->files[file].used);
        if (!starved[0] && !starved[1])
            pacing->files[file].weight =
                WEIGHT_KEPT * pacing->files[file].weight + (double)(now - pacing->files[file].used) + 1;
        pacing->files[file].used = now;
        pacing->files[file].starved = starved[file];
    }
    pthread_mutex_unlock(&pacing->lock);
}
