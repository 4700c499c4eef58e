/* What every long operation is given: its resources, and a way to tell the caller how it is going. */
#pragma once

#include "base/cpu.h"
#include "base/files/outfile.h"
#include "base/threads/pipeline.h"

#include <stddef.h>
#include <stdint.h>

/* Seconds, for finding what would hold back a machine with many cores. */
typedef struct {
    double threaded; /* In pipelines and parallel loops. */
    double serial;   /* Of that, in the busiest serial stage of each pipeline. */
    /* With more threads than these, a stage's wall time is mostly other threads' turns. Stages are then timed
     * in CPU time, which leaves out any wait for the disk. */
    unsigned cores;
} kf_profile;

typedef enum {
    KF_HINT,    /* On what is often, but not always, a mistake. */
    KF_NOTE,    /* On what was assumed. */
    KF_WARNING, /* The result may well not be what was meant. */
} kf_note_kind;

typedef struct {
    unsigned threads;
    kf_cpu cpu;
    uint64_t max_memory;
    size_t batch_bytes;    /* Text in a batch. */
    const char *tmp_dir;   /* Null for the default. */
    const char *reference; /* For CRAM; may be null. */
    kf_temp_files *temps;  /* May be null. */
    kf_profile *profile;   /* May be null. */
    kf_team *team;         /* Within kf_with_team; else null. */
    bool may_fork;         /* The process is a caller's, which may fork after the job. */

    /* Either may be null. Calls come from any thread, but one at a time. `total` is 0 if not known, and
     * `progress` returns false to stop the job. */
    bool (*progress)(void *listener, const char *phase, uint64_t done, uint64_t total);
    void (*note)(void *listener, kf_note_kind kind, const char *file, const char *text);
    void *listener;
} kf_context;

/* The job's allocation and the CPU's best path, with no listener. */
KF_MUST_USE kf_status kf_context_init(kf_context *context, kf_error *err);

/* Runs a job of several steps with one team of the context's threads, unless it has a team already. */
typedef kf_status kf_steps(void *argument, kf_error *err);
KF_MUST_USE kf_status kf_with_team(kf_context *context, kf_steps *steps, void *argument, kf_error *err);

/* kf_pipeline_run and kf_parallel_for on the context's team, or else on one for this step alone. They add
 * to the context's profile. */
KF_MUST_USE kf_status kf_run_stages(const kf_context *context, const kf_stage *stages, size_t count,
                                    kf_error *err);
KF_MUST_USE kf_status kf_run_each(const kf_context *context, size_t count, kf_task *task, void *argument,
                                  kf_error *err);

/* On a clock that only goes forward. */
double kf_seconds(void);

/* The clock that stages are timed by, on this thread. It stands at 0 without a profile. */
double kf_profile_clock(const kf_context *context);

/* Gives KF_ERR_CANCELLED if the listener says so. */
static inline kf_status kf_progress(const kf_context *context, const char *phase, uint64_t done,
                                    uint64_t total, kf_error *err)
{
    if (context->progress && !context->progress(context->listener, phase, done, total))
        return kf_fail(err, KF_ERR_CANCELLED, "cancelled");
    return KF_OK;
}

/* A stretch of a phase's work, from 0 to 1. */
typedef struct {
    const char *phase;
    double from, to;
} kf_share;

#define KF_ALL_OF(phase) ((kf_share){phase, 0, 1})

/* One of `count` equal stretches of it. */
static inline kf_share kf_share_of(kf_share whole, uint64_t number, uint64_t count)
{
    double each = (whole.to - whole.from) / (double)count;
    return (kf_share){whole.phase, whole.from + each * (double)number,
                      whole.from + each * (double)(number + 1)};
}

/* kf_progress, when so many of a stretch's `count` items are done. */
static inline kf_status kf_progress_in(const kf_context *context, kf_share share, uint64_t done,
                                       uint64_t count, kf_error *err)
{
    enum { STEPS = 1000000 };
    return kf_progress(context, share.phase, (uint64_t)(STEPS * kf_share_of(share, done, count).from + 0.5),
                       STEPS, err);
}

/* Tells the listener something, about a file unless that is null. The text may name settings, as an error's
 * may. */
void kf_tell(const kf_context *context, kf_note_kind kind, const char *file, const char *format, ...)
    __attribute__((format(printf, 4, 5)));

static inline void kf_note(const kf_context *context, const char *file, const char *text)
{
    kf_tell(context, KF_NOTE, file, "%s", text);
}
