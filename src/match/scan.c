#include "match/scan.h"

enum { HASHES = 2048, RUNS = 128, GROUPS = 1024 };

/* Hashes on their way to the filter, and the positions that they came from. */
typedef struct {
    uint64_t hashes[HASHES + KF_HASH_SLACK];
    kf_run runs[RUNS];
    size_t hash_count, run_count;
} pending;

static void look_up(const kf_scan *scan, pending *work)
{
    uint8_t answers[HASHES + 8];
    uint64_t *hits = (uint64_t *)scan->hits.data;
    const kf_filter *filter = kf_fastest(scan->matcher->filter);
    filter->ops->contains(filter, work->hashes, work->hash_count, answers);
    kf_store64(answers + work->hash_count, 0);
    const uint8_t *answer = answers;
    for (size_t i = 0; i < work->run_count; i++) {
        for (uint64_t at = work->runs[i].start, count; at < work->runs[i].end; at += count, answer += count) {
            count = KF_MIN(work->runs[i].end - at, 64 - at % 64);
            hits[at / 64] |= kf_gather_bits(answer, (unsigned)count) << at % 64;
        }
    }
    work->hash_count = work->run_count = 0;
}

static void scan_by_hashes(const kf_scan *scan, uint64_t at, uint64_t end)
{
    const kf_matcher *matcher = scan->matcher;
    pending work;
    work.hash_count = work.run_count = 0;
    for (kf_run run; kf_next_run(scan->packed, matcher->kmer.k, &at, end, &run);) {
        while (run.start < run.end) {
            size_t count = KF_MIN(run.end - run.start, HASHES - work.hash_count);
            matcher->kernels->hash_run(matcher->kmer, scan->packed->bases, run.start, count,
                                       work.hashes + work.hash_count);
            work.runs[work.run_count++] = (kf_run){run.start, run.start + count};
            work.hash_count += count;
            run.start += count;
            if (work.hash_count == HASHES || work.run_count == RUNS)
                look_up(scan, &work);
        }
    }
    if (work.hash_count > 0)
        look_up(scan, &work);
}

/* Each group is a byte of the map of hits. Its positions that hold no k-mer are looked up too, and masked. */
typedef struct {
    uint64_t positions[GROUPS];
    uint8_t kmers[GROUPS];
    size_t count;
} pending_groups;

static void look_up_groups(const kf_scan *scan, pending_groups *work)
{
    const kf_matcher *matcher = scan->matcher;
    uint8_t answers[GROUPS], *hits = (uint8_t *)scan->hits.data;
    kf_kmer_groups groups = {matcher->kmer, scan->packed->bases, work->positions, work->count, true};
    matcher->filter->ops->contains_kmers(kf_fastest(matcher->filter), &groups, answers);
    for (size_t i = 0; i < groups.count; i++)
        hits[work->positions[i] / KF_GROUP] |= answers[i] & work->kmers[i];
    work->count = 0;
}

static void scan_by_groups(const kf_scan *scan, uint64_t at, uint64_t end)
{
    pending_groups work;
    work.count = 0;
    for (kf_run run; kf_next_run(scan->packed, scan->matcher->kmer.k, &at, end, &run);) {
        while (run.start < run.end) {
            uint64_t first = run.start / KF_GROUP;
            size_t count = KF_MIN(kf_div_up(run.end, KF_GROUP) - first, GROUPS - work.count);
            uint8_t *kmers = work.kmers + work.count;
            for (size_t i = 0; i < count; i++)
                work.positions[work.count + i] = (first + i) * KF_GROUP;
            memset(kmers, UINT8_MAX, count);
            kmers[0] = (uint8_t)(UINT8_MAX << run.start % KF_GROUP);
            run.start = (first + count) * KF_GROUP;
            /* NOLINTNEXTLINE(clang-analyzer-core.uninitialized.Assign): the run has at least one group. */
            kmers[count - 1] &= UINT8_MAX >> (KF_MAX(run.start, run.end) - run.end);
            work.count += count;
            if (work.count == GROUPS)
                look_up_groups(scan, &work);
        }
    }
    look_up_groups(scan, &work);
}

/* Slices start on whole words of the map of hits, so threads never write the same one. */
static kf_status scan_slice(void *context, size_t slice, unsigned worker, kf_error *err)
{
    (void)worker, (void)err;
    const kf_scan *scan = context;
    uint64_t at = slice * KF_SPLIT_POSITIONS;
    uint64_t end = KF_MIN(at + KF_SPLIT_POSITIONS + scan->matcher->kmer.k - 1, scan->packed->positions);
    memset(scan->hits.data + at / 8, 0, kf_div_up(KF_MIN(end - at, KF_SPLIT_POSITIONS), 64) * 8);
    if (kf_filter_hashes_kmers(scan->matcher))
        scan_by_groups(scan, at, end);
    else
        scan_by_hashes(scan, at, end);
    return KF_OK;
}

kf_status kf_scan_run(kf_scan *scan, const kf_matcher *matcher, const kf_packed *packed, kf_job *job,
                      kf_error *err)
{
    scan->matcher = matcher;
    scan->packed = packed;
    kf_buffer_clear(&scan->hits);
    KF_TRY(kf_buffer_reserve(&scan->hits, kf_div_up(packed->positions, 64) * 8, err));
    return kf_job_split(job, kf_div_up(packed->positions, KF_SPLIT_POSITIONS), scan_slice, scan, err);
}

/* kf_scan_next_stretch for the exact rule. */
KF_INLINE bool next_exact_stretch(kf_scan *scan, const kf_span *span, uint64_t *at, uint64_t *start,
                                  uint64_t *end)
{
    const kf_matcher *matcher = scan->matcher;
    const uint64_t *hits = (const uint64_t *)scan->hits.data;
    for (uint64_t first; (first = kf_find_bit(hits, *at, span->end, true)) < span->end;) {
        *at = kf_find_bit(hits, first, span->end, false);
        *start = first;
        *end = *at + matcher->kmer.k - 1;
        kf_requirement needed = kf_requirement_for(matcher, span->end - span->start);
        if (*at - first >= needed.hits &&
            kf_is_complex(matcher, &scan->eightmers, scan->packed->bases, *start, *end, needed.complexity))
            return true;
    }
    return false;
}

bool kf_scan_next_stretch(kf_scan *scan, const kf_span *span, uint64_t *at, uint64_t *start, uint64_t *end)
{
    if (!scan->marks)
        return next_exact_stretch(scan, span, at, start, end);
    *start = kf_find_bit(scan->marks, *at, span->end, true);
    *at = *end = kf_find_bit(scan->marks, *start, span->end, false);
    return *start < *end;
}

static uint64_t exact_cover(kf_scan *scan, const kf_span *span)
{
    kf_cover cover = {0};
    for (uint64_t at = span->start, start, end; next_exact_stretch(scan, span, &at, &start, &end);)
        kf_cover_add(&cover, start, end);
    return cover.bases;
}

kf_verdict kf_scan_verdict(kf_scan *scan, size_t sequence)
{
    const kf_span *span = &scan->packed->spans[sequence];
    unsigned k = scan->matcher->kmer.k;
    uint64_t length = span->end - span->start;
    if (length < k)
        return (kf_verdict){0};
    kf_verdict verdict = {kf_kmers_in(scan->packed, k, span),
                          kf_count_in_span((const uint64_t *)scan->hits.data, span)};
    if (scan->marks)
        verdict.covered = kf_count_in_span(scan->marks, span);
    else if (verdict.hits >= kf_requirement_for(scan->matcher, length).hits)
        verdict.covered = exact_cover(scan, span);
    verdict.match = kf_covers_enough(scan->matcher, verdict.covered, length);
    return verdict;
}

void kf_scan_counts(const kf_scan *scan, uint64_t start, size_t size, uint64_t *counts)
{
    const kf_matcher *matcher = scan->matcher;
    if (matcher->filter->spec.counts) {
        uint64_t hashes[KF_COUNTS_AT_ONCE + KF_HASH_SLACK];
        matcher->kernels->hash_run(matcher->kmer, scan->packed->bases, start, size, hashes);
        matcher->filter->ops->count(kf_fastest(matcher->filter), hashes, size, counts);
    } else {
        for (size_t i = 0; i < size; i++)
            counts[i] = ((const uint64_t *)scan->hits.data)[(start + i) / 64] >> (start + i) % 64 & 1;
    }
}

void kf_scan_free(kf_scan *scan)
{
    kf_buffer_free(&scan->hits);
}
