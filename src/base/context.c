#include "base/context.h"

#include "base/bits.h"
#include "base/limits/resources.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

/* A batch, with its records and packed bases, stays in a core's second-level cache. */
#define BATCH_BYTES (384 * KF_KIB)

kf_status kf_context_init(kf_context *context, kf_error *err)
{
    *context = (kf_context){
        .threads = kf_default_threads(""),
        .max_memory = kf_default_memory(""),
        .batch_bytes = BATCH_BYTES,
    };
    const char *forced = getenv("KMERFILT_BATCH_BYTES");
    if (forced && *forced) {
        char *end;
        context->batch_bytes = strtoull(forced, &end, 10);
        if (*end || context->batch_bytes < 1 || context->batch_bytes > BATCH_BYTES)
            return kf_fail(err, KF_ERR_USAGE, "KMERFILT_BATCH_BYTES must be from 1 to %d", (int)BATCH_BYTES);
    }
    return kf_cpu_choose(&context->cpu, err);
}

void kf_tell(const kf_context *context, kf_note_kind kind, const char *file, const char *format, ...)
{
    if (!context->note)
        return;
    kf_error text;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text.message, sizeof text.message, format, arguments);
    va_end(arguments);
    context->note(context->listener, kind, file, text.message);
}

static double read_clock(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

double kf_seconds(void)
{
    return read_clock(CLOCK_MONOTONIC);
}

double kf_profile_clock(const kf_context *context)
{
    if (!context->profile)
        return 0;
    return read_clock(context->threads > context->profile->cores ? CLOCK_THREAD_CPUTIME_ID : CLOCK_MONOTONIC);
}

typedef struct {
    kf_context *context;
    kf_steps *steps;
    void *argument;
} team_steps;

static kf_status run_steps(kf_team *team, void *argument, kf_error *err)
{
    const team_steps *job = argument;
    job->context->team = team;
    kf_status status = job->steps(job->argument, err);
    job->context->team = NULL;
    return status;
}

static kf_status run_on_team(const kf_context *context, kf_team_job *job, void *argument, kf_error *err)
{
    if (context->team)
        return job(context->team, argument, err);
    return (context->may_fork ? kf_team_run_apart : kf_team_run)(context->threads, job, argument, err);
}

kf_status kf_with_team(kf_context *context, kf_steps *steps, void *argument, kf_error *err)
{
    if (context->team)
        return steps(argument, err);
    return run_on_team(context, run_steps, &(team_steps){context, steps, argument}, err);
}

typedef struct {
    unsigned threads;
    const kf_stage *stages;
    size_t count;
} pipeline_call;

static kf_status run_pipeline(kf_team *team, void *argument, kf_error *err)
{
    const pipeline_call *call = argument;
    return kf_pipeline_run(team, call->threads, call->stages, call->count, err);
}

typedef struct {
    const kf_stage *stage;
    const kf_context *context;
    double seconds;
} timed_stage;

static kf_status run_timed(void *argument, kf_job *job, kf_error *err)
{
    timed_stage *timed = argument;
    double start = kf_profile_clock(timed->context);
    kf_status status = timed->stage->run(timed->stage->context, job, err);
    timed->seconds += kf_profile_clock(timed->context) - start - job->task_seconds;
    return status;
}

kf_status kf_run_stages(const kf_context *context, const kf_stage *stages, size_t count, kf_error *err)
{
    if (!context->profile)
        return run_on_team(context, run_pipeline, &(pipeline_call){context->threads, stages, count}, err);
    timed_stage timed[KF_MAX_STAGES];
    kf_stage wrapped[KF_MAX_STAGES];
    for (size_t i = 0; i < count; i++) {
        timed[i] = (timed_stage){&stages[i], context, 0};
        wrapped[i] = stages[i].kind == KF_STAGE_PARALLEL ? stages[i]
                                                         : (kf_stage){stages[i].kind, run_timed, &timed[i]};
    }
    double start = kf_seconds(), busiest = 0;
    kf_status status =
        run_on_team(context, run_pipeline, &(pipeline_call){context->threads, wrapped, count}, err);
    for (size_t i = 0; i < count; i++)
        busiest = KF_MAX(busiest, timed[i].seconds);
    context->profile->threaded += kf_seconds() - start;
    context->profile->serial += busiest;
    return status;
}

typedef struct {
    unsigned threads;
    size_t count;
    kf_task *task;
    void *argument;
} loop_call;

static kf_status run_loop(kf_team *team, void *argument, kf_error *err)
{
    const loop_call *call = argument;
    return kf_parallel_for(team, call->threads, call->count, call->task, call->argument, err);
}

kf_status kf_run_each(const kf_context *context, size_t count, kf_task *task, void *argument, kf_error *err)
{
    if (count <= 1) /* Not worth a team. */
        return kf_job_split(NULL, count, task, argument, err);
    double start = kf_seconds();
    kf_status status =
        run_on_team(context, run_loop, &(loop_call){context->threads, count, task, argument}, err);
    if (context->profile)
        context->profile->threaded += kf_seconds() - start;
    return status;
}
