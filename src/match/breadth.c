#include "match/breadth.h"

#include "base/exactmath.h"
#include "labels/set.h"

#include <math.h>
#include <stdatomic.h>
#include <stdlib.h>

/* A sample of at least half of MOST_SAMPLED has a standard error of at most 0.8%. */
enum { MOST_SAMPLED = 1 << 15, SLOTS_PER_KMER = 4, LEAST_SLOTS = 1024, HASHES = 512 };

/* A slot's bits: a k-mer that lies beyond the doubtful ends of its run, and one that lies further in still.
 */
enum { INNER = 1, INNERMOST = 2, SLOT_BITS = 2, SLOTS_PER_WORD = 64 / SLOT_BITS };
#define EACH_SLOT 0x5555555555555555U

/* About so many k-mers differ from a true one by an error in its first or last base. Those of them that are
 * false positives and still count may add this share to the breadth of a very deep sample. */
#define NEIGHBOURS 8
#define MOST_INFLATION 0.035

typedef struct {
    uint64_t position;
    uint64_t hash; /* Its low half picks the samples, and its high half a slot. */
} sampled;

kf_status kf_breadth_init(kf_breadth *breadth, const uint64_t *kmers, uint32_t labels, double fpr,
                          kf_error *err)
{
    *breadth =
        (kf_breadth){kmers, calloc(labels, sizeof(kf_breadth_label)), .least_halvings = KF_MOST_HALVINGS};
    if (!breadth->labels)
        return kf_fail_memory(err);
    breadth->doubtful = kf_steps_down(NEIGHBOURS * fpr, fpr, MOST_INFLATION);
    breadth->true_doubtful = KF_MAX(breadth->doubtful - fpr / (1 - fpr), 0);
    uint64_t words = 0;
    for (uint32_t label = 0; label < labels; label++) {
        unsigned halvings = 0;
        while (halvings < KF_MOST_HALVINGS && kmers[label] >> halvings > MOST_SAMPLED)
            halvings++;
        uint64_t slots = kf_round_up(
            KF_MAX(SLOTS_PER_KMER * KF_MIN(kmers[label] >> halvings, MOST_SAMPLED), LEAST_SLOTS), 64);
        breadth->labels[label] = (kf_breadth_label){words, (uint32_t)slots, halvings};
        breadth->least_halvings = KF_MIN(breadth->least_halvings, halvings);
        words += slots / SLOTS_PER_WORD;
    }
    breadth->bytes = words * sizeof(uint64_t) + labels * sizeof(kf_breadth_label);
    breadth->words = calloc(words + 1, sizeof *breadth->words);
    return breadth->words ? KF_OK : kf_fail_memory(err);
}

/* The different k-mers of the sample that have set this bit of their slots. */
static double count_different(const kf_breadth *breadth, kf_breadth_label own, unsigned bit)
{
    uint64_t clear = own.slots;
    for (uint64_t word = 0; word < own.slots / SLOTS_PER_WORD; word++)
        clear -= kf_count_bits(breadth->words[own.first_word + word] & bit * EACH_SLOT);
    return clear == own.slots ? 0 : own.slots * kf_log((double)own.slots / (double)KF_MAX(clear, 1));
}

double kf_breadth_of(const kf_breadth *breadth, uint32_t label)
{
    if (breadth->kmers[label] == 0)
        return 0;
    kf_breadth_label own = breadth->labels[label];
    double inner = count_different(breadth, own, INNER);
    double seen = inner + breadth->true_doubtful * (inner - count_different(breadth, own, INNERMOST));
    return KF_MIN(ldexp(seen, (int)own.halvings) / (double)breadth->kmers[label], 1);
}

void kf_breadth_free(kf_breadth *breadth)
{
    free(breadth->labels);
    free((void *)breadth->words);
    *breadth = (kf_breadth){0};
}

static kf_status sample_run(kf_buffer *sample, unsigned halvings, const kf_matcher *matcher,
                            const kf_packed *packed, const uint32_t *sets, kf_run run, kf_error *err)
{
    for (size_t size; run.start < run.end; run.start += size) {
        uint64_t hashes[HASHES + KF_HASH_SLACK], mask = kf_low_mask(halvings);
        size = KF_MIN(run.end - run.start, HASHES);
        matcher->kernels->hash_run(matcher->kmer, packed->bases, run.start, size, hashes);
        KF_TRY(kf_buffer_reserve(sample, size * sizeof(sampled), err));
        sampled *out = (sampled *)(sample->data + sample->size);
        for (size_t i = 0; i < size; i++) {
            *out = (sampled){run.start + i, hashes[i]};
            out += !(hashes[i] & mask) & (sets[run.start + i] != KF_EMPTY_SET);
        }
        sample->size = (size_t)((char *)out - sample->data);
    }
    return KF_OK;
}

kf_status kf_sampler_start(kf_sampler *sampler, kf_breadth *breadth, const kf_matcher *matcher,
                           const kf_packed *packed, const uint32_t *sets, kf_error *err)
{
    unsigned halvings = breadth->least_halvings;
    sampler->breadth = breadth;
    sampler->made = (uint64_t)1 << halvings;
    memset(sampler->near, 0, sizeof sampler->near);
    for (unsigned each = 0; each <= KF_MOST_HALVINGS; each++)
        kf_buffer_clear(&sampler->samples[each]);
    for (const kf_span *span = packed->spans; span < packed->spans + packed->count; span++) {
        kf_run run;
        for (uint64_t at = span->start; kf_next_run(packed, matcher->kmer.k, &at, span->end, &run);)
            KF_TRY(sample_run(&sampler->samples[halvings], halvings, matcher, packed, sets, run, err));
    }
    return KF_OK;
}

static kf_status thin_out(kf_sampler *sampler, unsigned halvings, kf_error *err)
{
    const kf_buffer *largest = &sampler->samples[sampler->breadth->least_halvings];
    const sampled *all = (const sampled *)largest->data;
    sampler->made |= (uint64_t)1 << halvings;
    for (size_t i = 0; i < largest->size / sizeof *all; i++)
        if (!(all[i].hash & kf_low_mask(halvings)))
            KF_TRY(kf_buffer_append(&sampler->samples[halvings], &all[i], sizeof *all, err));
    return KF_OK;
}

/* Stretches come nearly in order, so the search goes on from the last answer. */
static size_t count_before(const kf_buffer *sample, size_t near, uint64_t position)
{
    const sampled *all = (const sampled *)sample->data;
    size_t count = sample->size / sizeof *all;
    while (near > 0 && all[near - 1].position >= position)
        near--;
    while (near < count && all[near].position < position)
        near++;
    return near;
}

void kf_sampler_enter(kf_sampler *sampler, const kf_matcher *matcher, const kf_span *read)
{
    /* A short read's own ends are too large a part of it to leave out, and few of them have an error. */
    enum { KMERS_PER_DOUBTFUL = 24 };
    uint64_t doubtful = sampler->breadth->doubtful, length = read->end - read->start;
    kf_run kmers = {read->start, read->end + 1 - matcher->kmer.k};
    sampler->trusted =
        kmers.end - kmers.start < KMERS_PER_DOUBTFUL * doubtful ? kmers : (kf_run){UINT64_MAX, 0};
    /* Where a hit or two make a match, as with a list of k-mers, nothing would be left. */
    sampler->trims = doubtful > 0 && kf_requirement_for(matcher, length).hits > doubtful + 1;
}

kf_status kf_sampler_add(kf_sampler *sampler, uint32_t label, kf_run kmers, kf_error *err)
{
    uint64_t left = sampler->trims && kmers.start != sampler->trusted.start,
             right = sampler->trims && kmers.end != sampler->trusted.end,
             doubtful = sampler->breadth->doubtful;
    if (kmers.end - kmers.start <= (left + right) * doubtful)
        return KF_OK;
    kmers = (kf_run){kmers.start + left * doubtful, kmers.end - right * doubtful};
    kf_breadth_label own = sampler->breadth->labels[label];
    const kf_buffer *sample = &sampler->samples[own.halvings];
    if (!(sampler->made >> own.halvings & 1))
        KF_TRY(thin_out(sampler, own.halvings, err));
    const sampled *all = (const sampled *)sample->data;
    size_t first = sampler->near[own.halvings] =
        count_before(sample, sampler->near[own.halvings], kmers.start);
    for (size_t i = first; i < sample->size / sizeof *all && all[i].position < kmers.end; i++) {
        bool innermost = all[i].position >= kmers.start + left && all[i].position + right < kmers.end;
        uint64_t slot = kf_scale(all[i].hash, own.slots), bits = innermost ? INNER | INNERMOST : INNER;
        uint64_t mask = bits << slot % SLOTS_PER_WORD * SLOT_BITS;
        _Atomic uint64_t *word = &sampler->breadth->words[own.first_word + slot / SLOTS_PER_WORD];
        if (mask & ~atomic_load_explicit(word, memory_order_relaxed))
            atomic_fetch_or_explicit(word, mask, memory_order_relaxed);
    }
    return KF_OK;
}

void kf_sampler_free(kf_sampler *sampler)
{
    for (unsigned each = 0; each <= KF_MOST_HALVINGS; each++)
        kf_buffer_free(&sampler->samples[each]);
}
