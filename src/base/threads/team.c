#include "base/threads/team.h"

#include "base/bits.h"

#include <errno.h>
#include <omp.h>
#include <pthread.h>
#include <stdlib.h>

/* Our kernels, the compressors and htslib keep tables of up to a few hundred kilobytes on the stack. */
#define LEAST_STACK_BYTES KF_MIB
#define OWN_STACK_BYTES (4 * KF_MIB)

typedef struct member {
    kf_team *team;
    unsigned number;
    bool asleep;
    pthread_cond_t wakeup;
    struct member *slept_before;
} member;

struct kf_team {
    pthread_mutex_t lock;
    pthread_cond_t change;
    kf_work *newest;
    member *last_to_sleep;
    bool stopping;
    member *members;
};

void kf_team_lock(kf_team *team)
{
    pthread_mutex_lock(&team->lock);
}

void kf_team_unlock(kf_team *team)
{
    pthread_mutex_unlock(&team->lock);
}

void kf_team_post(kf_team *team, kf_work *work)
{
    work->older = team->newest;
    team->newest = work;
}

void kf_team_post_last(kf_team *team, kf_work *work)
{
    kf_work **link = &team->newest;
    while (*link)
        link = &(*link)->older;
    work->older = NULL;
    *link = work;
}

void kf_team_withdraw(kf_team *team, kf_work *work)
{
    kf_work **link = &team->newest;
    while (*link != work)
        link = &(*link)->older;
    *link = work->older;
}

bool kf_team_try_to_help(kf_team *team, unsigned worker)
{
    for (kf_work *work = team->newest; work; work = work->older)
        if (worker < work->workers && work->take(work, worker))
            return true;
    return false;
}

void kf_team_help(kf_team *team, unsigned worker)
{
    if (kf_team_try_to_help(team, worker))
        return;
    member *self = &team->members[worker];
    self->asleep = true;
    self->slept_before = team->last_to_sleep;
    team->last_to_sleep = self;
    while (self->asleep)
        pthread_cond_wait(&self->wakeup, &team->lock);
}

bool kf_team_has_sleepers(const kf_team *team)
{
    return team->last_to_sleep != NULL;
}

static void wake_below(kf_team *team, unsigned workers, unsigned count)
{
    for (member **link = &team->last_to_sleep; *link && count > 0;) {
        member *sleeper = *link;
        if (sleeper->number >= workers) {
            link = &sleeper->slept_before;
            continue;
        }
        *link = sleeper->slept_before;
        sleeper->asleep = false;
        pthread_cond_signal(&sleeper->wakeup);
        count--;
    }
}

void kf_team_wake(kf_team *team, const kf_work *work, unsigned count)
{
    wake_below(team, work->workers, count);
}

void kf_team_wake_main(kf_team *team)
{
    wake_below(team, KF_MAIN_WORKER + 1, 1);
}

void kf_team_await_change(kf_team *team)
{
    pthread_cond_wait(&team->change, &team->lock);
}

void kf_team_announce_change(kf_team *team)
{
    pthread_cond_broadcast(&team->change);
}

/* Runs a function on a new thread with a stack of a known size, and waits for it. Returns an errno value. */
static int run_on_new_thread(void *(*function)(void *), void *argument)
{
    pthread_attr_t attributes;
    pthread_t thread;
    int failure = pthread_attr_init(&attributes);
    if (failure)
        return failure;
    failure = pthread_attr_setstacksize(&attributes, OWN_STACK_BYTES);
    if (!failure)
        failure = pthread_create(&thread, &attributes, function, argument);
    pthread_attr_destroy(&attributes);
    return failure ? failure : pthread_join(thread, NULL);
}

static bool stack_is_large_enough(void)
{
    pthread_attr_t attributes;
    size_t bytes = 0;
    if (pthread_getattr_np(pthread_self(), &attributes) != 0)
        return false;
    (void)pthread_attr_getstacksize(&attributes, &bytes);
    pthread_attr_destroy(&attributes);
    return bytes >= LEAST_STACK_BYTES;
}

static void *serve(void *argument)
{
    const member *self = argument;
    kf_team_lock(self->team);
    while (!self->team->stopping)
        kf_team_help(self->team, self->number);
    kf_team_unlock(self->team);
    return NULL;
}

static kf_status run_region(kf_team *team, unsigned threads, kf_team_job *job, void *argument, kf_error *err)
{
    kf_status status = KF_OK;
    /* OpenMP may grant fewer threads than asked; any number of them finishes the work. */
#pragma omp parallel num_threads(threads)
    if (omp_get_thread_num() == KF_MAIN_WORKER) {
        status = job(team, argument, err);
        kf_team_lock(team);
        team->stopping = true;
        wake_below(team, threads, threads);
        kf_team_unlock(team);
    } else if (stack_is_large_enough()) {
        serve(&team->members[omp_get_thread_num()]);
    } else {
        /* $OMP_STACKSIZE, which a user may have set for another program, can leave OpenMP's threads with tiny
         * stacks. Such a thread starts a new one to work in its place. If that fails, the others do its
         * share. */
        (void)run_on_new_thread(serve, &team->members[omp_get_thread_num()]);
    }
    return status;
}

kf_status kf_team_run(unsigned threads, kf_team_job *job, void *argument, kf_error *err)
{
    kf_team team = {.lock = PTHREAD_MUTEX_INITIALIZER,
                    .change = PTHREAD_COND_INITIALIZER,
                    .members = calloc(threads, sizeof(member))};
    if (!team.members)
        return kf_fail_memory(err);
    for (unsigned number = 0; number < threads; number++)
        team.members[number] = (member){&team, number, .wakeup = PTHREAD_COND_INITIALIZER};
    kf_status status =
        threads == 1 ? job(&team, argument, err) : run_region(&team, threads, job, argument, err);
    for (unsigned number = 0; number < threads; number++)
        pthread_cond_destroy(&team.members[number].wakeup);
    free(team.members);
    pthread_cond_destroy(&team.change);
    pthread_mutex_destroy(&team.lock);
    return status;
}

typedef struct {
    unsigned threads;
    kf_team_job *job;
    void *argument;
    kf_error *err;
    kf_status status;
} team_call;

static void *make_call(void *argument)
{
    team_call *call = argument;
    call->status = kf_team_run(call->threads, call->job, call->argument, call->err);
    return NULL;
}

kf_status kf_team_run_apart(unsigned threads, kf_team_job *job, void *argument, kf_error *err)
{
    if (threads == 1) /* It opens no region. */
        return kf_team_run(threads, job, argument, err);
    team_call call = {threads, job, argument, err};
    errno = run_on_new_thread(make_call, &call);
    if (errno == 0)
        return call.status;
    kf_error_set_errno(err, "cannot start a thread");
    return KF_ERR_MEMORY;
}
