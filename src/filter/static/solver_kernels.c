/* Solving a ribbon by Gaussian elimination. It is scalar code, which gains from each path's instructions for
 * counting and shifting bits. */
#include "base/simd.h"
#include "filter/static/bumped.h"

enum {
    INTERLEAVED = 4,
    MOST_INTERLEAVED_STEPS = 64, /* An equation without picks would loop for ever. */
    COLUMNS = 7, /* Bits solved at once: they fit the registers, and the default rate needs 7. */
};

/* An equation on its way, whose first pick is `slot`. */
typedef struct {
    kf_pivot equation;
    uint64_t slot;
} reduced;

/* Cancels the first pick, and returns the picks of the pivot that it used. At a free slot it changes nothing.
 * An equation that the others imply loses all its picks, and stays where it is. */
KF_INLINE uint64_t reduce(const kf_pivot *pivots, reduced *r)
{
    kf_pivot pivot = pivots[r->slot];
    r->equation.picks ^= pivot.picks;
    r->equation.sum ^= pivot.sum;
    uint64_t step = (uint64_t)(r->equation.picks ? __builtin_ctzll(r->equation.picks) : 64) % 64;
    r->slot += step;
    r->equation.picks >>= step;
    return pivot.picks;
}

/* Reduces an equation until its first pick is a free slot, and leaves it there. One that the others imply
 * counts as a contradiction too, so that what is bumped does not depend on the numbers. */
KF_INLINE bool place(kf_pivot *pivots, reduced r, uint32_t *placed)
{
    while (r.equation.picks && pivots[r.slot].picks)
        reduce(pivots, &r);
    if (__builtin_expect(r.equation.picks == 0, 0))
        return false;
    pivots[r.slot] = r.equation;
    *placed = (uint32_t)r.slot;
    return true;
}

KF_INLINE reduced equation_of(const kf_ribbon_row *row)
{
    uint64_t mixed = kf_mix(row->key);
    return (reduced){{kf_ribbon_picks(mixed, row->start) >> row->start % KF_GROUP_SLOTS,
                      kf_ribbon_fingerprint(mixed) ^ row->number},
                     row->start};
}

/* Each step waits for the one before, so several equations go through the earlier pivots side by side.
 * `place` then makes the few steps through the pivots that they add themselves. */
static bool eliminate(const kf_ribbon_row *rows, size_t count, kf_pivot *pivots, uint32_t *placed)
{
    for (size_t done = 0; done < count; done += INTERLEAVED) {
        reduced some[INTERLEAVED];
#pragma GCC unroll 8
        for (size_t i = 0; i < INTERLEAVED; i++)
            some[i] = equation_of(&rows[KF_MIN(done + i, count - 1)]);
        uint64_t busy = 1;
        for (unsigned steps = 0; busy && steps < MOST_INTERLEAVED_STEPS; steps++) {
            busy = 0;
#pragma GCC unroll 8
            for (size_t i = 0; i < INTERLEAVED; i++)
                busy |= reduce(pivots, &some[i]);
        }
#pragma GCC unroll 8
        for (size_t i = 0; i < INTERLEAVED; i++) {
            if (done + i >= count || place(pivots, some[i], &placed[done + i]))
                continue;
            for (size_t undone = 0; undone < done + i; undone++)
                pivots[placed[undone]] = (kf_pivot){0};
            return false;
        }
    }
    return true;
}

KF_INLINE void store_columns(uint8_t *section, uint64_t group, unsigned width, unsigned first,
                             const uint64_t *windows, unsigned columns)
{
#pragma GCC unroll 8
    for (unsigned c = 0; c < columns; c++)
        if (first + c < width)
            ((uint16_t *)section)[group * width + first + c] = (uint16_t)windows[c];
}

/* Solves for some bits from `first` on, interleaved because each is one chain of dependent steps. Works from
 * the last slot to the first; a slot without an equation gets zero. */
KF_INLINE void substitute_columns(const kf_ribbon_shape *shape, const kf_pivot *pivots, uint8_t *data,
                                  unsigned first, unsigned columns)
{
    kf_ribbon_layout layout = kf_ribbon_layout_of(shape);
    uint64_t buckets = kf_ribbon_buckets(shape), narrow = (uint64_t)shape->narrow_buckets * KF_BUCKET_GROUPS;
    uint64_t windows[COLUMNS] = {0}; /* One bit of each of the latest 64 slots. */
    for (uint64_t group = buckets * KF_BUCKET_GROUPS + KF_SPAN_GROUPS - 1; group-- > 0;) {
        for (const kf_pivot *pivot = pivots + (group + 1) * KF_GROUP_SLOTS;
             pivot-- > pivots + group * KF_GROUP_SLOTS;) {
            uint64_t later = pivot->picks >> 1, sum = pivot->sum >> first;
#pragma GCC unroll 8
            for (unsigned c = 0; c < columns; c++)
                windows[c] =
                    2 * windows[c] + (((uint64_t)__builtin_parityll(windows[c] & later) ^ sum >> c) & 1);
        }
        if (group >= narrow && shape->narrow_buckets < buckets)
            store_columns(data + layout.wide, group - narrow, shape->width, first, windows, columns);
        if (narrow > 0 && group < narrow + KF_SPAN_GROUPS - 1)
            store_columns(data + layout.narrow, group, shape->width - 1, first, windows, columns);
    }
}

static void substitute(const kf_ribbon_shape *shape, const kf_pivot *pivots, uint8_t *data)
{
    enum { FEW_COLUMNS = 3 };
    for (unsigned first = 0; first < shape->width; first += COLUMNS) {
        if (shape->width - first <= FEW_COLUMNS)
            substitute_columns(shape, pivots, data, first, FEW_COLUMNS);
        else
            substitute_columns(shape, pivots, data, first, COLUMNS);
    }
}

const kf_solver_kernels KF_KERNEL(kf_solvers) = {eliminate, substitute};
