#include "format_support.h"

static const double rates[] = {0.25, 1e-2, 1e-4, 1e-6};

static uint64_t read_counting(const kf_shard *shard, unsigned shard_bits, uint64_t hash)
{
    const uint8_t *block = shard->data + 64 * kf_scale(hash << shard_bits, shard->bytes / 64);
    uint64_t state = documented_mix(hash), least = 255;
    for (uint64_t probe = 0; probe < shard->parameters[0]; probe++, state *= DOCUMENTED_M)
        least = KF_MIN(least, block[state >> 58]);
    return least;
}

static kf_filter empty_filter(uint64_t capacity)
{
    return build_filter(filter_spec(KMERFILT_BLOOM, true, 0.01, 0, capacity), (kf_keys){0});
}

START_TEST(is_laid_out_as_documented)
{
    enum { KEYS = 3000 };
    uint64_t seed = 1, *hashes = random_hashes(&seed, KEYS), counts[KEYS];
    for (size_t i = 0; i < KEYS; i++)
        counts[i] = 1 + i % 300;
    require_readable(filter_spec(KMERFILT_BLOOM, true, rates[_i], _i, 0), (kf_keys){hashes, counts, KEYS},
                     read_counting);
    free(hashes);
}
END_TEST

START_TEST(holds_its_rate_when_small)
{
    require_margin_when_small(KMERFILT_BLOOM, true, rates[_i]);
}
END_TEST

/* Sizing by the textbook formula would miss the rate, and probes that depend on each other would give
 * more hits than the fill explains. */
START_TEST(meets_a_low_rate_closely)
{
    enum { KEYS = 100000 };
    uint64_t seed = 2, *hashes = random_hashes(&seed, KEYS);
    kf_filter filter =
        build_filter(filter_spec(KMERFILT_BLOOM, true, 1e-4, 0, 0), (kf_keys){hashes, NULL, KEYS});
    double stated = measure_filter(&filter).fpr;
    ck_assert_double_le(stated, 1e-4);
    ck_assert_double_ge(stated, 0.4e-4);
    ck_assert_double_eq_tol((double)random_hits(&filter, &seed, 10000000) / 1e7, stated, 0.15 * stated);
    free_filter(&filter);
    free(hashes);
}
END_TEST

START_TEST(adds_counts_in_any_order_and_takes_them_back)
{
    enum { KEYS = 2000 };
    uint64_t seed = 3, *hashes = random_hashes(&seed, KEYS), counts[KEYS];
    kf_filter batch = empty_filter(KEYS), singly = empty_filter(KEYS), half = empty_filter(KEYS);
    uint64_t empty = filter_digest(&batch);
    for (size_t i = KEYS; i-- > 0;) {
        counts[i] = 1 + i % 9;
        for (uint64_t copy = 0; copy < counts[i]; copy++)
            REQUIRE(insert_key(copy % 2 ? &half : &singly, hashes[i], 1) == KF_OK, "key %zu", i);
    }
    ck_assert_int_eq(merge_filter(&singly, &half), KF_OK);
    ck_assert_int_eq(insert_keys(&batch, (kf_keys){hashes, counts, KEYS}), KF_OK);
    ck_assert_uint_eq(filter_digest(&batch), filter_digest(&singly));
    ck_assert_int_eq(remove_keys(&batch, (kf_keys){hashes, counts, KEYS}), KF_OK);
    ck_assert_uint_eq(filter_digest(&batch), empty);
    free_filter(&batch);
    free_filter(&singly);
    free_filter(&half);
    free(hashes);
}
END_TEST

/* Among so many keys, some have two probes on one counter. */
START_TEST(counts_a_lone_key_exactly_up_to_the_ceiling)
{
    kf_filter filter = empty_filter(1);
    for (uint64_t hash = 0; hash < 200; hash++) {
        memset(filter.shards->data, 0, filter.shards->bytes);
        ck_assert_int_eq(insert_key(&filter, hash, 254), KF_OK);
        ck_assert_int_eq(remove_key(&filter, hash, 255), KF_ERR_ABSENT);
        ck_assert_int_eq(remove_key(&filter, hash, 4), KF_OK);
        ck_assert_uint_eq(count_of(&filter, hash), 250);
        ck_assert_int_eq(hash % 2 ? merge_filter(&filter, &filter) : insert_key(&filter, hash, 1ULL << 32),
                         KF_OK);
        ck_assert_uint_eq(count_of(&filter, hash), 255);
        ck_assert_int_eq(remove_key(&filter, hash, 1000), KF_OK);
        ck_assert_uint_eq(count_of(&filter, hash), 255);
    }
    free_filter(&filter);
}
END_TEST

START_TEST(refuses_to_merge_another_size)
{
    kf_filter small = empty_filter(10), large = empty_filter(10000);
    ck_assert_int_eq(merge_filter(&large, &small), KF_ERR_DATA);
    free_filter(&small);
    free_filter(&large);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, is_laid_out_as_documented, 0, KF_COUNT_OF(rates));
    tcase_add_loop_test(tests, holds_its_rate_when_small, 0, KF_COUNT_OF(rates));
    tcase_add_test(tests, meets_a_low_rate_closely);
    tcase_add_test(tests, adds_counts_in_any_order_and_takes_them_back);
    tcase_add_test(tests, counts_a_lone_key_exactly_up_to_the_ceiling);
    tcase_add_test(tests, refuses_to_merge_another_size);
}
