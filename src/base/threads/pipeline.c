#include "base/threads/pipeline.h"

#include "base/bits.h"

#include <omp.h>
#include <stdlib.h>

typedef struct {
    unsigned slot;
    unsigned stage; /* The next to run; the stage count when done. */
    bool running;
} batch;

/* The team's lock guards all of it. */
struct kf_pipeline {
    kf_work work;
    kf_team *team;
    const kf_stage *stages;
    unsigned stage_count, slots;
    unsigned running;             /* Threads that are inside a stage. */
    uint64_t oldest, next, end;   /* Batches in [oldest, next) are in flight; `end` and later never run. */
    uint64_t turn[KF_MAX_STAGES]; /* The batch that each serial stage takes next. */
    batch *batches;               /* Indexed by number modulo `slots`. */
    unsigned *free_slots, free_count; /* A stack: the slot freed last is still in the cache. */
    kf_status status;
    kf_error *err;
};

#define NO_BATCH UINT64_MAX

/* A source that takes longer is decompressing, not just claiming a range of a file. */
#define SLOW_SOURCE_SECONDS 50e-6

unsigned kf_pipeline_slots(unsigned threads)
{
    /* Spare slots let threads go on while a slow batch holds up the serial stages. */
    enum { LEAST_SPARE_SLOTS = 4, THREADS_PER_SPARE_SLOT = 4 };
    return threads == 1 ? 1 : threads + KF_MAX(LEAST_SPARE_SLOTS, threads / THREADS_PER_SPARE_SLOT);
}

static bool can_run(const kf_pipeline *p, uint64_t number)
{
    if (number >= p->end || number < p->oldest || number > p->next)
        return false;
    if (number == p->next)
        return p->turn[0] == number && number - p->oldest < p->slots;
    const batch *b = &p->batches[number % p->slots];
    return !b->running && b->stage < p->stage_count &&
           (p->stages[b->stage].kind == KF_STAGE_PARALLEL || p->turn[b->stage] == number);
}

static uint64_t oldest_runnable(const kf_pipeline *p)
{
    for (uint64_t number = p->oldest; number <= p->next; number++)
        if (can_run(p, number))
            return number;
    return NO_BATCH;
}

static void finish_stage(kf_pipeline *p, const kf_job *job)
{
    batch *b = &p->batches[job->number % p->slots];
    if (job->last && job->number < p->end) {
        p->end = job->number + 1;
        p->status = KF_OK; /* Any failure so far was of a batch that is now dropped. */
    }
    p->turn[b->stage++] = job->number + 1;
    if (b->stage < p->stage_count)
        return;
    p->free_slots[p->free_count++] = b->slot;
    while (p->oldest < p->next && p->batches[p->oldest % p->slots].stage == p->stage_count)
        p->oldest++;
    kf_team_announce_change(p->team);
}

/* Runs one stage of a batch, with the lock released meanwhile. Returns the batch to go on with. */
static uint64_t run_stage(kf_pipeline *p, uint64_t number, unsigned worker)
{
    batch *b = &p->batches[number % p->slots];
    if (number == p->next) {
        *b = (batch){.slot = p->free_slots[--p->free_count]};
        p->next++;
    }
    b->running = true;
    p->running++;
    if (kf_team_has_sleepers(p->team) && oldest_runnable(p) != NO_BATCH)
        kf_team_wake(p->team, &p->work, 1);

    const kf_stage *stage = &p->stages[b->stage];
    kf_job job = {.number = number, .slot = b->slot, .worker = worker, .pipeline = p};
    kf_error err;
    kf_team_unlock(p->team);
    double started = stage->kind == KF_STAGE_SOURCE ? omp_get_wtime() : 0;
    kf_status status = stage->run(stage->context, &job, &err);
    bool slow_source = stage->kind == KF_STAGE_SOURCE && omp_get_wtime() - started > SLOW_SOURCE_SECONDS;
    kf_team_lock(p->team);

    b->running = false;
    p->running--;
    if (status == KF_OK) {
        finish_stage(p, &job);
    } else if (number < p->end) {
        p->end = number;
        p->status = status;
        *p->err = err;
        kf_team_announce_change(p->team);
    }
    if (slow_source && can_run(p, number + 1))
        return number + 1;
    return number;
}

static bool has_finished(const kf_pipeline *p)
{
    return p->oldest >= p->end && p->running == 0;
}

/* Takes the oldest batch that can run, and carries it as far as it will go. */
static bool carry_batch(kf_work *work, unsigned worker)
{
    kf_pipeline *p = (kf_pipeline *)work;
    uint64_t number = oldest_runnable(p);
    if (number == NO_BATCH)
        return false;
    while (can_run(p, number))
        number = run_stage(p, number, worker);
    if (has_finished(p))
        kf_team_wake_main(p->team);
    return true;
}

kf_status kf_pipeline_run(kf_team *team, unsigned threads, const kf_stage *stages, size_t count,
                          kf_error *err)
{
    kf_pipeline p = {
        .work = {carry_batch, threads},
        .team = team,
        .stages = stages,
        .stage_count = (unsigned)count,
        .slots = kf_pipeline_slots(threads),
        .end = NO_BATCH,
        .err = err,
    };
    p.batches = calloc(p.slots, sizeof *p.batches);
    p.free_slots = calloc(p.slots, sizeof *p.free_slots);
    if (p.batches && p.free_slots) {
        for (; p.free_count < p.slots; p.free_count++)
            p.free_slots[p.free_count] = p.slots - 1 - p.free_count;
        kf_team_lock(team);
        kf_team_post(team, &p.work);
        while (!has_finished(&p))
            kf_team_help(team, KF_MAIN_WORKER);
        kf_team_withdraw(team, &p.work);
        kf_team_unlock(team);
    } else {
        p.status = kf_fail_memory(err);
    }
    free(p.batches);
    free(p.free_slots);
    return p.status;
}

static kf_status count_batch(void *count, kf_job *job, kf_error *err)
{
    (void)err;
    job->last = job->number + 1 == *(const uint64_t *)count;
    return KF_OK;
}

kf_stage kf_counted_stage(const uint64_t *count)
{
    return (kf_stage){KF_STAGE_SERIAL, count_batch, (void *)count};
}

bool kf_job_await_earlier(kf_job *job)
{
    kf_pipeline *p = job->pipeline;
    kf_team_lock(p->team);
    while (p->oldest < job->number && job->number < p->end)
        kf_team_await_change(p->team);
    bool alive = job->number < p->end;
    kf_team_unlock(p->team);
    return alive;
}

/* The items of one parallel loop. */
typedef struct {
    kf_work work;
    kf_team *team;
    kf_task *task;
    void *context;
    size_t next, end; /* A failure lowers `end` to the item that failed. */
    unsigned running;
    kf_status status;
    kf_error *err;
} loop;

static bool run_item(kf_work *work, unsigned worker)
{
    loop *items = (loop *)work;
    if (items->next >= items->end)
        return false;
    kf_error err;
    size_t item = items->next++;
    items->running++;
    kf_team_unlock(items->team);
    kf_status status = items->task(items->context, item, worker, &err);
    kf_team_lock(items->team);
    items->running--;
    if (status != KF_OK && item < items->end) {
        items->end = item;
        items->status = status;
        *items->err = err;
    }
    if (items->running == 0 && items->next >= items->end)
        kf_team_announce_change(items->team);
    return true;
}

/* The calling thread takes only this loop's items, since it may be in the middle of other work. */
static kf_status run_loop(loop items, unsigned worker)
{
    kf_team_lock(items.team);
    kf_team_post(items.team, &items.work);
    if (items.end > 1)
        kf_team_wake(items.team, &items.work, (unsigned)KF_MIN(items.end - 1, items.work.workers));
    while (run_item(&items.work, worker))
        continue;
    while (items.running)
        kf_team_await_change(items.team);
    kf_team_withdraw(items.team, &items.work);
    kf_team_unlock(items.team);
    return items.status;
}

kf_status kf_parallel_for(kf_team *team, unsigned threads, size_t count, kf_task *task, void *context,
                          kf_error *err)
{
    return run_loop((loop){{run_item, threads}, team, task, context, .end = count, .err = err},
                    KF_MAIN_WORKER);
}

kf_status kf_job_split(kf_job *job, size_t count, kf_task *task, void *context, kf_error *err)
{
    if (job && count > 1) {
        const kf_pipeline *p = job->pipeline;
        return run_loop((loop){{run_item, p->work.workers}, p->team, task, context, .end = count, .err = err},
                        job->worker);
    }
    for (size_t item = 0; item < count; item++)
        KF_TRY(task(context, item, job ? job->worker : KF_MAIN_WORKER, err));
    return KF_OK;
}
