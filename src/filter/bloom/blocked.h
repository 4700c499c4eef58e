/* The false-positive rate of a filter that keeps each key within one block. Blocks are unevenly loaded,
 * and the full ones cost more than the empty ones save, so the textbook formula is too low. */
#pragma once

#include "base/exactmath.h"

enum {
    KF_MAX_BLOCK_LOAD = 512, /* One key per bit of a cache line is more than any rate allows. */
    KF_LOAD_BISECTIONS = 24, /* This finds a load to about 0.00003 keys. */
};

/* A term with a smaller chance adds nothing that matters to the lowest rate. */
#define KF_NEGLIGIBLE_CHANCE 1e-18

/* The false-positive rate of a block that holds `keys` keys. */
typedef double kf_block_rate(unsigned keys, const void *context);

/* The mean rate over blocks whose loads are Poisson with mean `load`, which is at most KF_MAX_BLOCK_LOAD. */
static inline double kf_poisson_mean(double load, kf_block_rate *rate, const void *context)
{
    double chance = kf_exp(-load), sum = 0;
    for (unsigned keys = 0; keys <= load || chance > KF_NEGLIGIBLE_CHANCE; keys++) {
        sum += chance * rate(keys, context);
        chance *= load / (keys + 1);
    }
    return sum;
}

/* The highest mean load at which the mean rate is at most `fpr`. */
static inline double kf_poisson_load(double fpr, kf_block_rate *rate, const void *context)
{
    double low = 0, high = KF_MAX_BLOCK_LOAD;
    for (int step = 0; step < KF_LOAD_BISECTIONS; step++) {
        double middle = (low + high) / 2;
        if (kf_poisson_mean(middle, rate, context) <= fpr)
            low = middle;
        else
            high = middle;
    }
    return low;
}
