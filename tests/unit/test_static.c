#include "format_support.h"

#include <math.h>

static uint64_t read_static(const kf_shard *shard, unsigned shard_bits, uint64_t hash)
{
    uint64_t width = shard->parameters[0], segments = shard->parameters[1];
    uint64_t key = (hash << shard_bits) * (documented_mix(shard->parameters[2]) | 1);
    uint64_t start = bits_at(shard->data, 32 * kf_scale(key, segments), 32);
    uint64_t groups = bits_at(shard->data, 32 * kf_scale(key, segments) + 32, 32) - start;
    if (groups == 0)
        return 0;
    uint64_t first = start + kf_scale(key * segments, groups - 3), picks = documented_mix(key + groups);
    uint64_t sum = 0;
    for (uint64_t j = 0; j < 64; j++)
        for (uint64_t b = 0; b < width && picks >> j & 1; b++)
            sum ^= bits_at(shard->data + 4 * (segments + 1), 16 * ((first + j / 16) * width + b) + j % 16, 1)
                   << b;
    return sum == (picks * DOCUMENTED_M >> 32 & kf_low_mask((unsigned)width));
}

static kf_filter_spec spec_at(double fpr, unsigned shard_bits)
{
    return filter_spec(KF_STATIC, false, fpr, shard_bits, 0);
}

START_TEST(is_laid_out_as_documented)
{
    uint64_t seed = 1, *hashes = random_hashes(&seed, 20000);
    require_readable(spec_at(0.25, 3), (kf_keys){hashes, NULL, 20000}, read_static);
    require_readable(spec_at(1e-6, 1), (kf_keys){hashes, NULL, 20000}, read_static);
    free(hashes);
}
END_TEST

START_TEST(has_the_rate_of_every_width)
{
    enum { KEYS = 20000, PROBES = 2000000 };
    uint64_t seed = 2, *hashes = random_hashes(&seed, KEYS);
    kf_keys keys = {hashes, NULL, KEYS};
    kf_filter filter = build_filter(spec_at(ldexp(1.5, -_i), 0), keys);
    require_keys(&filter, keys);
    double expected = ldexp(PROBES, -_i);
    ck_assert_double_eq(measure_filter(&filter).fpr, ldexp(1, -_i));
    ck_assert_double_eq_tol((double)random_hits(&filter, &seed, PROBES), expected, 5 * sqrt(expected));
    free_filter(&filter);
    free(hashes);
}
END_TEST

/* From 0, 1 and 2 keys to several segments, by way of the sizes near 11,500 that defeat a fuse filter. */
START_TEST(builds_at_every_size)
{
    uint64_t seed = 3;
    for (size_t size = 0; size < 40000; size += 1 + size / 40) {
        uint64_t *hashes = random_hashes(&seed, size);
        kf_filter filter = build_filter(spec_at(0.01, 0), (kf_keys){hashes, NULL, size});
        require_keys(&filter, (kf_keys){hashes, NULL, size});
        ck_assert_uint_le(filter_bytes(&filter), size + size / 20 + 192);
        free_filter(&filter);
        free(hashes);
    }
}
END_TEST

START_TEST(takes_at_most_7_7_bits_a_key)
{
    uint64_t seed = 4;
    for (size_t size = 500000; size < 1100000; size += 137000) {
        uint64_t *hashes = random_hashes(&seed, size);
        kf_filter filter = build_filter(spec_at(0.01, 0), (kf_keys){hashes, NULL, size});
        ck_assert_double_le(8 * (double)filter_bytes(&filter), 7.7 * (double)size);
        free_filter(&filter);
        free(hashes);
    }
}
END_TEST

START_TEST(survives_duplicates)
{
    enum { KEYS = 30000 };
    uint64_t seed = 5, *hashes = random_hashes(&seed, KEYS);
    for (size_t copies = 2; copies < KEYS; copies *= 100) {
        for (size_t i = 0; i < KEYS; i++)
            hashes[i] = hashes[i - i % copies];
        require_readable(spec_at(0.01, 0), (kf_keys){hashes, NULL, KEYS}, read_static);
    }
    free(hashes);
}
END_TEST

START_TEST(scatters_hashes_that_crowd_together)
{
    enum { KEYS = 20000 };
    static uint64_t hashes[KEYS];
    for (size_t i = 0; i < KEYS; i++)
        hashes[i] = (uint64_t)1 << 63 | i << 20 * _i;
    kf_keys keys = {hashes, NULL, KEYS};
    require_readable(spec_at(0.01, 1), keys, read_static);
    kf_filter filter = build_filter(spec_at(0.01, 1), keys);
    ck_assert_uint_gt(filter.shards[1].parameters[2], 0);
    ck_assert_uint_le(filter_bytes(&filter), KEYS + KEYS / 4);
    free_filter(&filter);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, is_laid_out_as_documented);
    tcase_add_loop_test(tests, has_the_rate_of_every_width, 3, 21);
    tcase_add_test(tests, builds_at_every_size);
    tcase_add_test(tests, takes_at_most_7_7_bits_a_key);
    tcase_add_test(tests, survives_duplicates);
    tcase_add_loop_test(tests, scatters_hashes_that_crowd_together, 0, 3);
}
