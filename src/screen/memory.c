#include "screen/memory.h"

#include "base/limits/resources.h"
#include "match/match.h"

#include <stdlib.h>

/* About the bases in a batch of FASTQ. A read counts some more, so that empty ones fill a batch too. */
enum { BATCH_BASES = 160000, READ_OVERHEAD = 8 };

/* Starting a thread takes about as long as screening a batch. */
enum { BATCHES_PER_THREAD = 4 };

typedef struct {
    size_t first, count;
    uint64_t bases;
} range;

typedef struct {
    kf_buffer letters, records, covered;
    kf_match_space scratch;
    kf_packed packed;
} workspace;

typedef struct {
    const kf_context *context;
    const kf_held_reads *held;
    const kf_index *index;
    const kf_matcher *matcher;
    size_t next;
    range *ranges;         /* One a slot. */
    workspace *workspaces; /* One a worker. */
} screener;

unsigned kf_threads_worth_starting(const kf_held_reads *held)
{
    const uint64_t enough = (uint64_t)KF_MAX_THREADS * BATCHES_PER_THREAD * BATCH_BASES;
    /* A sample is enough for a guess, and keeps this serial step short. */
    enum { SAMPLES = 1024 };
    size_t step = held->count / SAMPLES + 1;
    uint64_t bases = 0;
    for (size_t i = 0; i < held->count && bases < enough; i += step)
        bases += (held->lengths[i] + READ_OVERHEAD) * step;
    return (unsigned)KF_MAX(1, KF_MIN(bases, enough) / BATCH_BASES / BATCHES_PER_THREAD);
}

static kf_status cut_batch(void *context, kf_job *job, kf_error *err)
{
    screener *s = context;
    range batch = {s->next};
    while (s->next < s->held->count && batch.bases + batch.count * READ_OVERHEAD < BATCH_BASES) {
        batch.bases += s->held->lengths[s->next++];
        batch.count++;
    }
    s->ranges[job->slot] = batch;
    job->last = s->next == s->held->count;
    return kf_progress(s->context, "matching", s->next, s->held->count, err);
}

/* The kernels read past the end of their input, so the caller's letters are copied first. */
static kf_status pack_batch(const screener *s, range batch, workspace *own, kf_job *job, kf_error *err)
{
    KF_TRY(kf_buffer_renew(&own->letters, batch.bases, err));
    KF_TRY(kf_buffer_renew(&own->records, batch.count * sizeof(kf_record), err));
    kf_record *records = (kf_record *)own->records.data;
    char *letters = own->letters.data;
    for (size_t i = 0; i < batch.count; i++) {
        records[i] = (kf_record){.bases = letters, .length = s->held->lengths[batch.first + i]};
        if (records[i].length > 0)
            letters = mempcpy(letters, s->held->reads[batch.first + i], records[i].length);
    }
    return kf_pack(&own->packed, s->matcher->filter->spec.cpu, records, batch.count, job, err);
}

static kf_status match_batch(void *context, kf_job *job, kf_error *err)
{
    const screener *s = context;
    const kf_held_reads *held = s->held;
    range batch = s->ranges[job->slot];
    workspace *own = &s->workspaces[job->worker];
    uint64_t lookups = kf_match_lookups(s->matcher, batch.bases);
    kf_index_expect(s->index, job, lookups, lookups * (held->count - batch.first) / KF_MAX(batch.count, 1));
    KF_TRY(pack_batch(s, batch, own, job, err));
    KF_TRY(kf_buffer_renew(&own->covered, batch.count * sizeof(uint64_t), err));
    uint64_t *covered = held->covered ? held->covered + batch.first : (uint64_t *)own->covered.data;

    /* The scan gives 0 for a read with too little cover, but the caller is to learn how much it has. */
    kf_matcher scanning = *s->matcher;
    if (held->covered)
        scanning.rule.min_cover = 0;
    KF_TRY(kf_match(&scanning, &own->packed, held->covered ? KF_WANT_COVER : KF_WANT_MATCH, &own->scratch,
                    job, covered, err));
    for (size_t i = 0; held->matches && i < batch.count; i++)
        held->matches[batch.first + i] =
            held->covered ? kf_covers_enough(s->matcher, covered[i], held->lengths[batch.first + i])
                          : covered[i] > 0;
    return KF_OK;
}

kf_status kf_screen_held(const kf_context *context, const kf_index *index, const kf_matcher *matcher,
                         const kf_held_reads *reads, kf_error *err)
{
    screener s = {context,
                  reads,
                  index,
                  matcher,
                  .ranges = calloc(kf_pipeline_slots(context->threads), sizeof(range)),
                  .workspaces = calloc(context->threads, sizeof(workspace))};
    const kf_stage stages[] = {{KF_STAGE_SERIAL, cut_batch, &s}, {KF_STAGE_PARALLEL, match_batch, &s}};
    kf_status status = s.ranges && s.workspaces ? kf_run_stages(context, stages, KF_COUNT_OF(stages), err)
                                                : kf_fail_memory(err);
    for (unsigned worker = 0; s.workspaces && worker < context->threads; worker++) {
        workspace *own = &s.workspaces[worker];
        kf_buffer_free(&own->letters);
        kf_buffer_free(&own->records);
        kf_buffer_free(&own->covered);
        kf_match_space_free(&own->scratch);
        kf_packed_free(&own->packed);
    }
    free(s.workspaces);
    free(s.ranges);
    return status;
}
