#include "base/threads/tasks.h"

static bool run_first(kf_work *work, unsigned worker)
{
    (void)worker;
    kf_errands *errands = (kf_errands *)work;
    kf_team *team = errands->context->team;
    kf_errand *errand = errands->waiting;
    if (!errand)
        return false;
    errands->waiting = errand->next;
    errands->running++;
    kf_team_unlock(team);
    errand->run(errand);
    kf_team_lock(team);
    errands->running--;
    errand->pending = false;
    kf_team_announce_change(team);
    return true;
}

void kf_errands_start(kf_errands *errands, const kf_context *context)
{
    *errands = (kf_errands){{run_first, context->threads}, context};
    kf_team_lock(context->team);
    kf_team_post_last(context->team, &errands->work);
    kf_team_unlock(context->team);
}

void kf_errand_send(kf_errands *errands, kf_errand *errand, bool urgent)
{
    kf_team *team = errands->context->team;
    kf_team_lock(team);
    kf_errand **link = &errands->waiting;
    while (*link && !urgent)
        link = &(*link)->next;
    errand->pending = true;
    errand->next = *link;
    *link = errand;
    kf_team_wake(team, &errands->work, 1);
    kf_team_unlock(team);
}

bool kf_errand_is_done(kf_errands *errands, const kf_errand *errand)
{
    kf_team_lock(errands->context->team);
    bool done = !errand->pending;
    kf_team_unlock(errands->context->team);
    return done;
}

void kf_errand_await(kf_errands *errands, const kf_errand *errand)
{
    const kf_context *context = errands->context;
    double started = kf_profile_clock(context);
    kf_team_lock(context->team);
    while (errand->pending)
        if (!run_first(&errands->work, KF_LEADER))
            kf_team_await_change(context->team);
    kf_team_unlock(context->team);
    errands->lent_seconds += kf_profile_clock(context) - started;
}

void kf_errand_recall(kf_errands *errands, kf_errand *errand)
{
    kf_team *team = errands->context->team;
    kf_team_lock(team);
    kf_errand **link = &errands->waiting;
    while (*link && *link != errand)
        link = &(*link)->next;
    if (*link) {
        *link = errand->next;
        errand->pending = false;
    }
    while (errand->pending)
        kf_team_await_change(team);
    kf_team_unlock(team);
}

void kf_errands_stop(kf_errands *errands)
{
    if (!errands->context)
        return;
    kf_team *team = errands->context->team;
    kf_team_lock(team);
    errands->waiting = NULL;
    while (errands->running)
        kf_team_await_change(team);
    kf_team_withdraw(team, &errands->work);
    kf_team_unlock(team);
    errands->context = NULL;
}
