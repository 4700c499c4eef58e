/* The threads of one job.
 *
 * A job opens one OpenMP region for all its work. The thread that opened it runs the job, and posts work for
 * the others, which sleep until there is some. A region for each step would make every step end at a barrier:
 * on a busy machine, a job of many small steps then spends its time waiting for threads that had no work. */
#pragma once

#include "base/error.h"

#include <stdbool.h>

typedef struct kf_team kf_team;

/* The thread that runs the job. The other workers are numbered from 1. */
enum { KF_MAIN_WORKER = 0 };

typedef kf_status kf_team_job(kf_team *team, void *argument, kf_error *err);

/* Runs the job on the calling thread, with up to `threads` - 1 others to help it. */
KF_MUST_USE kf_status kf_team_run(unsigned threads, kf_team_job *job, void *argument, kf_error *err);

/* The same, but the job runs on a new thread that ends with the call. GNU OpenMP keeps a pool of threads for
 * each thread that has opened a region, and a child that such a thread forks would wait for that pool for
 * ever. */
KF_MUST_USE kf_status kf_team_run_apart(unsigned threads, kf_team_job *job, void *argument, kf_error *err);

/* One lock guards the team and all the work that is posted to it. */
void kf_team_lock(kf_team *team);
void kf_team_unlock(kf_team *team);

/* Work that any thread may take a piece of. Put it first in a struct of your own. */
typedef struct kf_work {
    /* Does a piece, with the lock released meanwhile. False if none can be done now. */
    bool (*take)(struct kf_work *work, unsigned worker);
    unsigned workers; /* Only workers with a lower number take part. */
    struct kf_work *older;
} kf_work;

/* All of these need the lock. */

/* The newest work is taken first. It must be withdrawn, once no thread is inside it. */
void kf_team_post(kf_team *team, kf_work *work);
void kf_team_post_last(kf_team *team, kf_work *work); /* As if it were the oldest. */
void kf_team_withdraw(kf_team *team, kf_work *work);

/* Takes a piece of any work, or else sleeps until woken. */
void kf_team_help(kf_team *team, unsigned worker);

/* The same, but returns false in place of sleeping. */
bool kf_team_try_to_help(kf_team *team, unsigned worker);

bool kf_team_has_sleepers(const kf_team *team);

/* Wakes up to `count` threads for the work, those that slept last first: their caches are the warmest. */
void kf_team_wake(kf_team *team, const kf_work *work, unsigned count);
void kf_team_wake_main(kf_team *team);

/* For a thread that waits inside a piece of work: sleeps until another announces that something finished. */
void kf_team_await_change(kf_team *team);
void kf_team_announce_change(kf_team *team);
