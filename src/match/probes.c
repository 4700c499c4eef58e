#include "match/probes.h"

void kf_probe(const kf_matcher *matcher, const uint8_t *bases, kf_probes *probes, uint64_t *end)
{
    const kf_filter *filter = kf_fastest(matcher->filter);
    size_t count = (size_t)(end - probes->positions);
    if (count == 0)
        return;
    if (kf_filter_hashes_kmers(matcher)) {
        kf_put_probes(end, end[-1], 0, KF_GROUP);
        kf_kmer_groups groups = {matcher->kmer, bases, probes->positions, kf_div_up(count, KF_GROUP)};
        filter->ops->contains_kmers(filter, &groups, probes->hits);
        return;
    }
    uint8_t answers[KF_ROUND_ROOM + sizeof(uint64_t)];
    matcher->kernels->hash_at(matcher->kmer, bases, probes->positions, count);
    filter->ops->contains(filter, probes->positions, count, answers);
    kf_store64(answers + count, 0);
    for (size_t at = 0; at < count; at += 8)
        probes->hits[at / 8] = (uint8_t)kf_gather_bits(answers + at, 8);
}
