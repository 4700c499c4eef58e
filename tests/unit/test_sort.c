#include "support.h"

#include "base/bits.h"
#include "base/sort.h"

#include <stdlib.h>

static int compare(const void *a, const void *b)
{
    uint64_t x = *(const uint64_t *)a, y = *(const uint64_t *)b;
    return (x > y) - (x < y);
}

START_TEST(sorts_as_qsort_does)
{
    static const size_t sizes[] = {0, 1, 2, 24, 25, 1000, 8192, 8193, 200000};
    static const uint64_t masks[] = {UINT64_MAX, UINT64_MAX >> 9, 0, 7, 0xf00000000000ffffU};
    static uint64_t values[200000], spare[200000], expected[200000];
    uint64_t seed = 1;
    for (size_t s = 0; s < KF_COUNT_OF(sizes); s++) {
        for (size_t m = 0; m < KF_COUNT_OF(masks); m++) {
            for (size_t i = 0; i < sizes[s]; i++)
                expected[i] = values[i] = i % 3 == 2 ? values[2 * (i > 2)] : next_random(&seed) & masks[m];
            qsort(expected, sizes[s], sizeof *expected, compare);
            kf_sort(values, spare, sizes[s]);
            ck_assert_msg(memcmp(values, expected, sizes[s] * 8) == 0, "size %zu, mask %zu", sizes[s], m);
        }
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, sorts_as_qsort_does);
}
