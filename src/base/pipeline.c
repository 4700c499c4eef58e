#include "base/pipeline.h"

#include "base/bits.h"

#include <omp.h>
#include <pthread.h>
#include <stdlib.h>

typedef struct {
    unsigned slot;
    unsigned stage; /* The next to run; the stage count when done. */
    bool running;
} batch;

/* The items of one parallel loop. */
typedef struct loop {
    kf_task *task;
    void *context;
    size_t next, end; /* A failure lowers `end` to the item that failed. */
    unsigned running;
    kf_status status;
    kf_error *err;
    struct loop *older;
} loop;

struct kf_pipeline {
    pthread_mutex_t lock;    /* Guards everything below. */
    pthread_cond_t work;     /* Idle threads wait here. */
    pthread_cond_t progress; /* Threads that wait inside a stage wait here. */
    const kf_stage *stages;
    unsigned stage_count, slots, idle;
    uint64_t oldest, next, end;   /* Batches in [oldest, next) are in flight; `end` and later never run. */
    uint64_t turn[KF_MAX_STAGES]; /* The batch that each serial stage takes next. */
    batch *batches;               /* Indexed by number modulo `slots`. */
    unsigned *free_slots, free_count; /* A stack: the slot freed last is still in the cache. */
    loop *loops;
    kf_status status;
    kf_error *err;
};

#define NO_BATCH UINT64_MAX

/* A source that takes longer is decompressing, not just claiming a range of a file. */
#define SLOW_SOURCE_SECONDS 50e-6

unsigned kf_pipeline_slots(unsigned threads)
{
    return threads == 1 ? 1 : threads + KF_MAX(4, threads / 4);
}

/* Runs the loop's next item, with `lock` released meanwhile. */
static void run_item(loop *items, pthread_mutex_t *lock, unsigned worker)
{
    kf_error err;
    size_t item = items->next++;
    items->running++;
    pthread_mutex_unlock(lock);
    kf_status status = items->task(items->context, item, worker, &err);
    pthread_mutex_lock(lock);
    items->running--;
    if (status != KF_OK && item < items->end) {
        items->end = item;
        items->status = status;
        *items->err = err;
    }
}

static loop *open_loop(const kf_pipeline *p)
{
    loop *items = p->loops;
    while (items && items->next >= items->end)
        items = items->older;
    return items;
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
    pthread_cond_broadcast(&p->progress);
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
    if (p->idle && oldest_runnable(p) != NO_BATCH)
        pthread_cond_signal(&p->work);

    const kf_stage *stage = &p->stages[b->stage];
    kf_job job = {.number = number, .slot = b->slot, .worker = worker, .pipeline = p};
    kf_error err;
    pthread_mutex_unlock(&p->lock);
    double started = stage->kind == KF_STAGE_SOURCE ? omp_get_wtime() : 0;
    kf_status status = stage->run(stage->context, &job, &err);
    bool slow_source = stage->kind == KF_STAGE_SOURCE && omp_get_wtime() - started > SLOW_SOURCE_SECONDS;
    pthread_mutex_lock(&p->lock);

    b->running = false;
    if (status == KF_OK) {
        finish_stage(p, &job);
    } else if (number < p->end) {
        p->end = number;
        p->status = status;
        *p->err = err;
        pthread_cond_broadcast(&p->progress);
    }
    if (slow_source && can_run(p, number + 1))
        return number + 1;
    return number;
}

static void work(kf_pipeline *p, unsigned worker)
{
    uint64_t number = NO_BATCH;
    pthread_mutex_lock(&p->lock);
    while (p->oldest < p->end) {
        if (!can_run(p, number)) {
            loop *items = open_loop(p);
            if (items) {
                run_item(items, &p->lock, worker);
                pthread_cond_broadcast(&p->progress);
                continue;
            }
            number = oldest_runnable(p);
        }
        if (number != NO_BATCH) {
            number = run_stage(p, number, worker);
        } else {
            p->idle++;
            pthread_cond_wait(&p->work, &p->lock);
            p->idle--;
        }
    }
    pthread_cond_broadcast(&p->work);
    pthread_mutex_unlock(&p->lock);
}

kf_status kf_pipeline_run(const kf_stage *stages, size_t count, unsigned threads, kf_error *err)
{
    kf_pipeline p = {
        .lock = PTHREAD_MUTEX_INITIALIZER,
        .work = PTHREAD_COND_INITIALIZER,
        .progress = PTHREAD_COND_INITIALIZER,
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
            /* OpenMP may grant fewer threads than asked; any number of them finishes the work. */
#pragma omp parallel num_threads(threads)
        work(&p, (unsigned)omp_get_thread_num());
    } else {
        p.status = kf_fail_memory(err);
    }
    free(p.batches);
    free(p.free_slots);
    pthread_cond_destroy(&p.progress);
    pthread_cond_destroy(&p.work);
    pthread_mutex_destroy(&p.lock);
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

static kf_status run_in_turn(size_t count, kf_task *task, void *context, unsigned worker, kf_error *err)
{
    for (size_t item = 0; item < count; item++)
        KF_TRY(task(context, item, worker, err));
    return KF_OK;
}

kf_status kf_parallel_for(unsigned threads, size_t count, kf_task *task, void *context, kf_error *err)
{
    if (threads == 1 || count <= 1)
        return run_in_turn(count, task, context, 0, err);
    pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
    loop items = {.task = task, .context = context, .end = count, .err = err};
#pragma omp parallel num_threads(threads)
    {
        pthread_mutex_lock(&lock);
        while (items.next < items.end)
            run_item(&items, &lock, (unsigned)omp_get_thread_num());
        pthread_mutex_unlock(&lock);
    }
    pthread_mutex_destroy(&lock);
    return items.status;
}

kf_status kf_job_split(kf_job *job, size_t count, kf_task *task, void *context, kf_error *err)
{
    if (!job || count <= 1)
        return run_in_turn(count, task, context, job ? job->worker : 0, err);
    kf_pipeline *p = job->pipeline;
    pthread_mutex_lock(&p->lock);
    loop items = {.task = task, .context = context, .end = count, .err = err, .older = p->loops};
    p->loops = &items;
    pthread_cond_broadcast(&p->work);
    while (items.next < items.end)
        run_item(&items, &p->lock, job->worker);
    while (items.running)
        pthread_cond_wait(&p->progress, &p->lock);
    loop **link = &p->loops;
    while (*link != &items)
        link = &(*link)->older;
    *link = items.older;
    pthread_mutex_unlock(&p->lock);
    return items.status;
}

bool kf_job_await_earlier(kf_job *job)
{
    kf_pipeline *p = job->pipeline;
    pthread_mutex_lock(&p->lock);
    while (p->oldest < job->number && job->number < p->end)
        pthread_cond_wait(&p->progress, &p->lock);
    bool alive = job->number < p->end;
    pthread_mutex_unlock(&p->lock);
    return alive;
}
