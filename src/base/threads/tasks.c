#include "base/threads/tasks.h"

static bool run_first(kf_work *work, unsigned worker)
{
    (void)worker;
    kf_task_queue *queue = (kf_task_queue *)work;
    kf_team *team = queue->context->team;
    kf_queued_task *task = queue->waiting;
    if (!task)
        return false;
    queue->waiting = task->next;
    queue->running++;
    kf_team_unlock(team);
    task->run(task);
    kf_team_lock(team);
    queue->running--;
    task->pending = false;
    kf_team_announce_change(team);
    return true;
}

void kf_task_queue_start(kf_task_queue *queue, const kf_context *context)
{
    *queue = (kf_task_queue){{run_first, context->threads}, context};
    kf_team_lock(context->team);
    kf_team_post_last(context->team, &queue->work);
    kf_team_unlock(context->team);
}

void kf_task_submit(kf_task_queue *queue, kf_queued_task *task, bool urgent)
{
    kf_team *team = queue->context->team;
    kf_team_lock(team);
    kf_queued_task **link = &queue->waiting;
    while (*link && !urgent)
        link = &(*link)->next;
    task->pending = true;
    task->next = *link;
    *link = task;
    kf_team_wake(team, &queue->work, 1);
    kf_team_unlock(team);
}

bool kf_task_is_done(kf_task_queue *queue, const kf_queued_task *task)
{
    kf_team_lock(queue->context->team);
    bool done = !task->pending;
    kf_team_unlock(queue->context->team);
    return done;
}

void kf_task_await(kf_task_queue *queue, const kf_queued_task *task)
{
    const kf_context *context = queue->context;
    double started = kf_profile_clock(context);
    kf_team_lock(context->team);
    while (task->pending)
        if (!run_first(&queue->work, KF_MAIN_WORKER))
            kf_team_await_change(context->team);
    kf_team_unlock(context->team);
    queue->task_seconds += kf_profile_clock(context) - started;
}

void kf_task_cancel(kf_task_queue *queue, kf_queued_task *task)
{
    kf_team *team = queue->context->team;
    kf_team_lock(team);
    kf_queued_task **link = &queue->waiting;
    while (*link && *link != task)
        link = &(*link)->next;
    if (*link) {
        *link = task->next;
        task->pending = false;
    }
    while (task->pending)
        kf_team_await_change(team);
    kf_team_unlock(team);
}

void kf_task_queue_stop(kf_task_queue *queue)
{
    if (!queue->context)
        return;
    kf_team *team = queue->context->team;
    kf_team_lock(team);
    queue->waiting = NULL;
    while (queue->running)
        kf_team_await_change(team);
    kf_team_withdraw(team, &queue->work);
    kf_team_unlock(team);
    queue->context = NULL;
}
