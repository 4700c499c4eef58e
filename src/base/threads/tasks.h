/* Tasks that a serial stage hands to the idle threads of the pipeline, and collects later. */
#pragma once

#include "base/context.h"

/* Put it first in a struct of your own. */
typedef struct kf_queued_task {
    void (*run)(struct kf_queued_task *task);
    bool pending; /* Submitted, and not yet done. */
    struct kf_queued_task *next;
} kf_queued_task;

/* All zero is stopped. One thread at a time may use it. */
typedef struct {
    kf_work work;
    const kf_context *context;
    kf_queued_task *waiting;
    unsigned running;
    double task_seconds; /* Spent in kf_task_await. The profile does not count them as serial work. */
} kf_task_queue;

/* The context must have a team, and the queue must be stopped before the team ends. */
void kf_task_queue_start(kf_task_queue *queue, const kf_context *context);

/* Tasks start in the order submitted, but an urgent one before all that are waiting. */
void kf_task_submit(kf_task_queue *queue, kf_queued_task *task, bool urgent);

bool kf_task_is_done(kf_task_queue *queue, const kf_queued_task *task);

/* Runs waiting tasks meanwhile, so it needs no other thread. */
void kf_task_await(kf_task_queue *queue, const kf_queued_task *task);

/* Drops the task if it has not started, and else waits for it. */
void kf_task_cancel(kf_task_queue *queue, kf_queued_task *task);

/* Drops or waits for all tasks. */
void kf_task_queue_stop(kf_task_queue *queue);
