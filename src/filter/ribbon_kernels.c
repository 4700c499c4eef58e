/* Solving one segment of a ribbon filter by Gaussian elimination. It is scalar code, which gains from
 * each path's instructions for counting and shifting bits. */
#include "base/simd.h"
#include "filter/ribbon.h"

/* Leaves at each slot at most one equation, whose first coefficient is that slot's. */
static bool eliminate(kf_ribbon_segment segment, uint64_t *rows, uint32_t *sums)
{
    for (size_t i = 0; i < segment.size; i++) {
        kf_equation key =
            kf_ribbon_equation(segment.values[i] * segment.factor, segment.segments, segment.groups);
        uint64_t slot = key.group * KF_RIBBON_GROUP_SLOTS, row = key.coefficients;
        uint32_t sum = key.fingerprint;
        for (;;) {
            if (row == 0) {
                if (sum & kf_low_mask(segment.width))
                    return false;
                break;
            }
            unsigned skip = (unsigned)__builtin_ctzll(row);
            slot += skip;
            row >>= skip;
            if (rows[slot] == 0) {
                rows[slot] = row;
                sums[slot] = sum;
                break;
            }
            row ^= rows[slot];
            sum ^= sums[slot];
        }
    }
    return true;
}

/* Works from the last slot to the first. A slot without an equation gets zero. */
static void substitute(kf_ribbon_segment segment, const uint64_t *rows, const uint32_t *sums,
                       uint16_t *solution)
{
    uint64_t windows[KF_RIBBON_MAX_WIDTH] = {0}; /* For each fingerprint bit, that of the latest 64 slots. */
    for (uint64_t group = segment.groups; group-- > 0;) {
        const uint64_t *group_rows = rows + group * KF_RIBBON_GROUP_SLOTS;
        const uint32_t *group_sums = sums + group * KF_RIBBON_GROUP_SLOTS;
        for (unsigned slot = KF_RIBBON_GROUP_SLOTS; slot-- > 0;) {
            for (unsigned bit = 0; bit < segment.width; bit++) {
                uint64_t window = windows[bit] << 1;
                windows[bit] =
                    window | ((__builtin_parityll(window & group_rows[slot]) ^ group_sums[slot] >> bit) & 1);
            }
        }
        for (unsigned bit = 0; bit < segment.width; bit++)
            solution[group * segment.width + bit] = (uint16_t)windows[bit];
    }
}

static bool solve(kf_ribbon_segment segment, void *work, uint16_t *solution)
{
    uint64_t *rows = work;
    uint32_t *sums = (uint32_t *)(rows + segment.groups * KF_RIBBON_GROUP_SLOTS);
    memset(work, 0, segment.groups * KF_RIBBON_WORK_BYTES);
    if (!eliminate(segment, rows, sums))
        return false;
    substitute(segment, rows, sums, solution);
    return true;
}

const kf_ribbon_kernels KF_KERNEL(kf_ribbons) = {solve};
