/* Errands: tasks that a serial stage hands to the threads that the pipeline leaves idle, and collects later.
 */
#ifndef KF_BASE_THREADS_TASKS_H
#define KF_BASE_THREADS_TASKS_H

#include "base/context.h"

/* Put it first in a struct of your own. */
typedef struct kf_errand {
    void (*run)(struct kf_errand *errand);
    bool pending; /* Sent, and not yet done. */
    struct kf_errand *next;
} kf_errand;

/* All zero is stopped. One thread at a time may use it. */
typedef struct {
    kf_work work;
    const kf_context *context;
    kf_errand *waiting;
    unsigned running;
    double lent_seconds; /* That awaiting has taken, if there is a profile. It is no serial work. */
} kf_errands;

/* The context must have a team, and the errands be stopped before that ends. */
void kf_errands_start(kf_errands *errands, const kf_context *context);

/* Errands start in the order sent, but an urgent one before all that are waiting. */
void kf_errand_send(kf_errands *errands, kf_errand *errand, bool urgent);

bool kf_errand_is_done(kf_errands *errands, const kf_errand *errand);

/* Runs errands meanwhile, so it needs no other thread. */
void kf_errand_await(kf_errands *errands, const kf_errand *errand);

/* Drops the errand if it has not started, and else waits for it. */
void kf_errand_recall(kf_errands *errands, kf_errand *errand);

/* Drops or waits for them all. */
void kf_errands_stop(kf_errands *errands);

#endif
