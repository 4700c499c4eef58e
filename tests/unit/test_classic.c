#include "format_support.h"

#include <math.h>

static const double rates[] = {0.25, 1e-2, 1e-4, 1e-6};

static uint64_t read_classic(const kf_shard *shard, unsigned shard_bits, uint64_t hash)
{
    (void)shard_bits;
    uint64_t state = documented_mix(hash), hit = 1;
    for (uint64_t probe = 0; probe < shard->parameters[0]; probe++, state = state * DOCUMENTED_M + 1)
        hit &= bits_at(shard->data, kf_scale(state, 8 * shard->bytes), 1);
    return hit;
}

START_TEST(is_laid_out_as_documented)
{
    uint64_t seed = 1, *hashes = random_hashes(&seed, 5000);
    require_readable(filter_spec(KMERFILT_CLASSIC, false, rates[_i], _i, 0), (kf_keys){hashes, NULL, 5000},
                     read_classic);
    free(hashes);
}
END_TEST

START_TEST(has_the_textbook_size)
{
    /* The second size is past 32 bits, in keys and in bytes. */
    for (uint64_t keys = 500000; keys <= 5000000000; keys *= 10000) {
        kf_filter_spec spec = filter_spec(KMERFILT_CLASSIC, false, rates[_i], 0, keys);
        kf_shard shard;
        kf_filter_ops_for(KMERFILT_CLASSIC, false)->layout(&spec, &shard);
        double textbook = -log(rates[_i]) / (M_LN2 * M_LN2), bits = 8 * (double)shard.bytes / (double)keys;
        ck_assert_double_ge(bits, textbook);
        ck_assert_double_le(bits, 1.02 * textbook);
        ck_assert_uint_eq(shard.parameters[0], lround(-log2(rates[_i])));
    }
}
END_TEST

START_TEST(holds_its_rate_when_small)
{
    require_margin_when_small(KMERFILT_CLASSIC, false, rates[_i]);
}
END_TEST

/* Double hashing gives two keys the same bits far more often than this. */
START_TEST(has_no_floor_under_its_rate)
{
    uint64_t seed = 2, *hashes = random_hashes(&seed, 10);
    kf_filter filter =
        build_filter(filter_spec(KMERFILT_CLASSIC, false, 1e-6, 0, 0), (kf_keys){hashes, NULL, 10});
    ck_assert_uint_le(random_hits(&filter, &seed, 10000000), 10);
    free_filter(&filter);
    free(hashes);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, is_laid_out_as_documented, 0, KF_COUNT_OF(rates));
    tcase_add_loop_test(tests, has_the_textbook_size, 0, KF_COUNT_OF(rates));
    tcase_add_loop_test(tests, holds_its_rate_when_small, 0, KF_COUNT_OF(rates));
    tcase_add_test(tests, has_no_floor_under_its_rate);
}
