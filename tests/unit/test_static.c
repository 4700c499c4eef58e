#include "format_support.h"

#include "filter/static/bumped.h"

#include <math.h>

/* The number that docs/format/static.md gives a key. */
static uint64_t read_number(const uint8_t *shape, const uint8_t *data, unsigned shard_bits, uint64_t hash)
{
    static const uint64_t thresholds[] = {0, 16, 36, 128};
    uint64_t narrow = bits_at(shape, 4 * 32, 32), width = bits_at(shape, 5 * 32, 32);
    uint64_t key = hash << shard_bits, start = 0, all = 0;
    bool stopped = false;
    for (uint64_t layer = 0, buckets; layer < 4 && (buckets = bits_at(shape, 32 * layer, 32));
         layer++, all += buckets) {
        if (stopped)
            continue;
        key = layer ? documented_mix(key + buckets) : key;
        start = 128 * all + ((key >> 32) * buckets * 128 >> 32);
        stopped = start % 128 >= thresholds[bits_at(data, 2 * (start / 128), 2)];
    }
    const uint8_t *groups = data + (all + 7) / 8 * 2;
    uint64_t bits = width - (start / 128 < narrow), slot = start - start % 16, sum = 0;
    if (bits == width && narrow) {
        groups += (8 * narrow + 3) * (width - 1) * 2;
        slot -= 128 * narrow;
    }
    uint64_t picks = (documented_mix(key) | 1) << start % 16;
    for (uint64_t j = 0; j < 64; j++)
        for (uint64_t b = 0; b < bits && picks >> j & 1; b++)
            sum ^= bits_at(groups, 16 * ((slot + j) / 16 * bits + b) + j % 16, 1) << b;
    return (sum ^ documented_mix(key) * DOCUMENTED_M >> 20) & kf_low_mask((unsigned)bits);
}

static uint64_t read_static(const kf_shard *shard, unsigned shard_bits, uint64_t hash)
{
    return shard->parameters[3] >> 32 &&
           read_number((const uint8_t *)shard->parameters, shard->data, shard_bits, hash) == 0;
}

static kf_filter_spec spec_at(double fpr, unsigned shard_bits)
{
    return filter_spec(KMERFILT_STATIC, false, fpr, shard_bits, 0);
}

START_TEST(is_laid_out_as_documented)
{
    uint64_t seed = 1, *hashes = random_hashes(&seed, 20000);
    require_readable(spec_at(0.25, 3), (kf_keys){hashes, NULL, 20000}, read_static);
    require_readable(spec_at(0.01, 0), (kf_keys){hashes, NULL, 20000}, read_static);
    require_readable(spec_at(1e-6, 1), (kf_keys){hashes, NULL, 20000}, read_static);
    free(hashes);
}
END_TEST

START_TEST(meets_any_rate)
{
    enum { KEYS = 20000, PROBES = 2000000 };
    uint64_t seed = 2, *hashes = random_hashes(&seed, KEYS);
    kf_keys keys = {hashes, NULL, KEYS};
    double asked = 0.25 * pow(2, -0.5 * _i);
    kf_filter filter = build_filter(spec_at(asked, 0), keys);
    require_keys(&filter, keys);
    double rate = measure_filter(&filter).fpr, expected = PROBES * rate;
    ck_assert(rate <= asked && rate > 0.98 * asked);
    ck_assert_double_eq_tol((double)random_hits(&filter, &seed, PROBES), expected, 5 * sqrt(expected));
    free_filter(&filter);
    free(hashes);
}
END_TEST

/* From 0, 1 and 2 keys to four layers. */
START_TEST(builds_at_every_size)
{
    uint64_t seed = 3;
    for (size_t size = 0; size < 40000; size += 1 + size / 40) {
        uint64_t *hashes = random_hashes(&seed, size);
        kf_filter filter = build_filter(spec_at(0.01, 0), (kf_keys){hashes, NULL, size});
        require_keys(&filter, (kf_keys){hashes, NULL, size});
        ck_assert_uint_le(filter_bytes(&filter), size * 7 / 8 + 448);
        free_filter(&filter);
        free(hashes);
    }
}
END_TEST

START_TEST(is_within_3_percent_of_the_bound)
{
    static const double rates[] = {0.25, 0.01, 0.001};
    uint64_t seed = 4, size = 500000 + 250000 * (uint64_t)_i, *hashes = random_hashes(&seed, size);
    kf_filter filter = build_filter(spec_at(rates[_i], 0), (kf_keys){hashes, NULL, size});
    ck_assert_double_le(8 * (double)filter_bytes(&filter), 1.03 * -log2(rates[_i]) * (double)size);
    require_keys(&filter, (kf_keys){hashes, NULL, size});
    free_filter(&filter);
    free(hashes);
}
END_TEST

START_TEST(gives_each_key_its_number)
{
    enum { KEYS = 30000 };
    static const uint32_t values[] = {2, 5, 1000, 1 << 24};
    static const double rates[] = {1, 0.25, 1e-6};
    static uint32_t numbers[KEYS];
    uint64_t seed = 6, *hashes = random_hashes(&seed, KEYS), others = 0;
    kf_ribbon_keys keys = {hashes, numbers, KEYS, 0, values[_i % 4], rates[_i / 4]};
    for (size_t i = 0; i < KEYS; i++)
        numbers[i] = (uint32_t)(next_random(&seed) % keys.values);
    kf_cpu cpu = spec_at(0.01, 0).cpu;
    kf_buffer scratch = {0}, image = {0};
    kf_ribbon_shape shape;
    kf_error err;
    ASSERT_OK(kf_ribbon_build(cpu, &keys, &scratch, &shape, &image, &err));
    ck_assert(kf_ribbon_fits(&shape, image.size));
    kf_ribbon ribbons[] = {{&shape, (uint8_t *)image.data}, {&shape, (uint8_t *)image.data}};
    for (size_t i = 0; i < KEYS; i++) {
        uint32_t found[2];
        KF_KERNELS(kf_ribbons, cpu)
            ->look_up(ribbons, (uint64_t[]){hashes[i], next_random(&seed)}, 2, 0, found);
        REQUIRE(found[0] == numbers[i] &&
                    read_number((uint8_t *)&shape, ribbons->data, 0, hashes[i]) == numbers[i],
                "key %zu", i);
        others += found[1] != KF_NO_NUMBER;
    }
    double rate = kf_ribbon_rate(&shape, ribbons->data);
    ck_assert_double_le(rate, keys.fpr);
    ck_assert_double_eq_tol((double)others, KEYS * rate, 5 * sqrt(KEYS * rate) + 2);
    kf_buffer_free(&scratch);
    kf_buffer_free(&image);
    free(hashes);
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
    ck_assert_uint_le(filter_bytes(&filter), 2 * KEYS);
    free_filter(&filter);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, is_laid_out_as_documented);
    tcase_add_loop_test(tests, meets_any_rate, 0, 36);
    tcase_add_test(tests, builds_at_every_size);
    tcase_add_loop_test(tests, is_within_3_percent_of_the_bound, 0, 3);
    tcase_add_loop_test(tests, gives_each_key_its_number, 0, 12);
    tcase_add_test(tests, survives_duplicates);
    tcase_add_loop_test(tests, scatters_hashes_that_crowd_together, 0, 3);
}
