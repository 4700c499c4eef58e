/* The two ways to give a team work: an ordered pipeline of batches, and a parallel loop.
 *
 * Numbered batches pass through a list of stages. A thread carries its batch from stage to stage
 * while it can, so that the data stays in its cache, and takes other work when the batch has to wait
 * for its turn. Only so many batches are in flight, which bounds memory. */
#pragma once

#include "base/threads/team.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct kf_pipeline kf_pipeline;

/* One batch in one stage. */
typedef struct {
    uint64_t number; /* Counts from 0. */
    unsigned slot;   /* Below kf_pipeline_slots; no other batch in flight has it. Index batch state by it. */
    unsigned worker; /* Below the thread count. Index scratch space by it. */
    bool last;       /* A serial stage sets this on the final batch; later ones are dropped. */
    double task_seconds; /* For the profile: a serial stage spent these on queued tasks. */
    kf_pipeline *pipeline;
} kf_job;

typedef enum {
    KF_STAGE_PARALLEL,
    KF_STAGE_SERIAL, /* One batch at a time, in order. */
    KF_STAGE_SOURCE, /* Serial. If it is slow, its thread stays on it and leaves the batches to others. */
} kf_stage_kind;

typedef struct {
    kf_stage_kind kind;
    kf_status (*run)(void *context, kf_job *job, kf_error *err);
    void *context;
} kf_stage;

enum { KF_MAX_STAGES = 16 };

unsigned kf_pipeline_slots(unsigned threads);

/* For the team's main thread: runs batches on up to `threads` of its threads, until one is the last. The
 * first stage must not be parallel. If batches fail, the error is that of the earliest, and the batches
 * before it still finish. */
KF_MUST_USE kf_status kf_pipeline_run(kf_team *team, unsigned threads, const kf_stage *stages, size_t count,
                                      kf_error *err);

/* A first stage that only ends the pipeline after `*count` batches, which is at least 1. */
kf_stage kf_counted_stage(const uint64_t *count);

typedef kf_status kf_task(void *context, size_t item, unsigned worker, kf_error *err);

/* For the main thread: runs items 0 to count - 1 in any order. The error is that of the lowest item that
 * failed.
 */
KF_MUST_USE kf_status kf_parallel_for(kf_team *team, unsigned threads, size_t count, kf_task *task,
                                      void *context, kf_error *err);

/* The same from within a stage, on the pipeline's own threads, for a batch far larger than the rest.
 * With a null job the items run in turn, as worker 0. */
KF_MUST_USE kf_status kf_job_split(kf_job *job, size_t count, kf_task *task, void *context, kf_error *err);

/* From a serial stage: waits until all earlier batches have left the pipeline. False if one failed. */
KF_MUST_USE bool kf_job_await_earlier(kf_job *job);
