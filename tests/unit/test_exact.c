#include "format_support.h"

static uint64_t read_count(const kf_shard *shard, uint64_t r, uint64_t slot)
{
    uint64_t buckets = shard->parameters[0], c = shard->parameters[2];
    uint64_t field = bits_at(shard->data + buckets * (r + 1), slot * c, c);
    const uint8_t *large = shard->data + kf_round_up(buckets * (r + 1 + c) + 8, 8);
    for (uint64_t i = 0; field == kf_low_mask((unsigned)c) && i < shard->parameters[3]; i++)
        if (kf_load64(large + 16 * i) == slot)
            return kf_load64(large + 16 * i + 8);
    return field + 1;
}

static uint64_t read_exact(const kf_shard *shard, unsigned shard_bits, uint64_t hash)
{
    uint64_t buckets = shard->parameters[0], r = 64 - shard_bits;
    for (uint64_t left = buckets; left > 1; left /= 2)
        r--;
    uint64_t remainder = hash & kf_low_mask((unsigned)r), home = kf_scale(hash << shard_bits, buckets);
    uint64_t choices[] = {home, (home + kf_scale(documented_mix(remainder), buckets)) % buckets};
    for (int second = 0; second < 2; second++) {
        const uint8_t *bucket = shard->data + choices[second] * (r + 1);
        uint64_t own = bucket[0] % 16, used = bucket[0] >= 128 ? 8 : bucket[0] / 16;
        for (uint64_t slot = second ? own : 0; slot < (second ? used : own); slot++)
            if (remainder == (bits_at(bucket + 9, slot * (r - 8), r - 8) << 8 | bucket[1 + slot]))
                return read_count(shard, r, 8 * choices[second] + slot);
    }
    return 0;
}

static kf_filter_spec spec_with(bool counts, unsigned shard_bits, uint64_t capacity)
{
    return filter_spec(KMERFILT_EXACT, counts, 0, shard_bits, capacity);
}

/* 1 to 4, but for one in 500, which may have any magnitude. */
static uint64_t *skewed_counts(uint64_t *seed, size_t size)
{
    uint64_t *counts = must_alloc(size, sizeof *counts);
    for (size_t i = 0; i < size; i++)
        counts[i] = 1 + (next_random(seed) >> (i % 500 ? 62 : 1 + i / 500 % 63));
    return counts;
}

/* Fails the test unless listing the filter gives exactly these keys. */
static void require_listed(const kf_filter *filter, kf_keys keys)
{
    kf_error err;
    kf_buffer hashes = {0}, counts = {0};
    size_t seen = 0;
    for (uint64_t s = 0; s >> filter->spec.shard_bits == 0; s++) {
        REQUIRE(filter->ops->list(&filter->spec, &filter->shards[s], s, &hashes, &counts, &err) == KF_OK,
                "%s", err.message);
        for (size_t at = 0; at < hashes.size; at += 8, seen++) {
            REQUIRE(seen < keys.size && kf_load64(hashes.data + at) == keys.hashes[seen], "key %zu", seen);
            REQUIRE(!keys.counts || kf_load64(counts.data + at) == keys.counts[seen], "count %zu", seen);
        }
    }
    ck_assert_uint_eq(seen, keys.size);
    kf_buffer_free(&hashes);
    kf_buffer_free(&counts);
}

START_TEST(is_laid_out_as_documented)
{
    enum { KEYS = 20000 };
    uint64_t seed = 1, *hashes = random_hashes(&seed, KEYS), *counts = skewed_counts(&seed, KEYS);
    require_readable(spec_with(false, 0, 0), (kf_keys){hashes, NULL, KEYS}, read_exact);
    require_readable(spec_with(true, 2, 0), (kf_keys){hashes, counts, KEYS}, read_exact);
    free(hashes);
    free(counts);
}
END_TEST

START_TEST(lists_whole_hashes_and_exact_counts)
{
    uint64_t seed = 2;
    for (size_t size = 0; size < 100000; size += 1 + size / 5) {
        uint64_t *hashes = random_hashes(&seed, size), *counts = skewed_counts(&seed, size);
        if (size > 1) {
            hashes[0] = 0;
            hashes[size - 1] = UINT64_MAX;
        }
        kf_keys keys = {hashes, counts, size};
        kf_filter filter = build_filter(spec_with(true, 3 * _i, size % 2 ? 2 * size : 0), keys);
        require_listed(&filter, keys);
        free_filter(&filter);
        free(hashes);
        free(counts);
    }
}
END_TEST

/* Random hashes would never show a bit that is neither stored nor told by the bucket. */
START_TEST(misses_a_hash_that_differs_in_any_one_bit)
{
    uint64_t seed = 3;
    for (size_t size = 1; size < 5000; size += 1 + size / 2) {
        uint64_t *hashes = random_hashes(&seed, size);
        kf_filter filter = build_filter(spec_with(false, _i, 0), (kf_keys){hashes, NULL, size});
        for (size_t i = 0; i < 64 * size; i++)
            REQUIRE(!count_of(&filter, hashes[i / 64] ^ 1ULL << i % 64), "bit %zu of %zu keys", i % 64, size);
        REQUIRE(!count_of(&filter, 0), "an empty slot is a hit");
        free_filter(&filter);
        free(hashes);
    }
}
END_TEST

START_TEST(grows_for_hashes_that_crowd_together)
{
    enum { KEYS = 20000 };
    static uint64_t hashes[KEYS];
    for (size_t i = 0; i < KEYS; i++)
        hashes[i] = i << 20 * _i;
    kf_keys keys = {hashes, NULL, KEYS};
    kf_filter filter = build_filter(spec_with(false, 1, 100), keys);
    require_keys(&filter, keys);
    require_listed(&filter, keys);
    free_filter(&filter);
}
END_TEST

START_TEST(takes_at_most_46_bits_per_key_and_few_more_for_small_counts)
{
    enum { KEYS = 59900000 / 64 };
    uint64_t seed = 4, *hashes = random_hashes(&seed, KEYS), *counts = skewed_counts(&seed, KEYS);
    for (size_t i = 0; i < KEYS; i++)
        hashes[i] >>= 6;
    kf_filter filter = build_filter(spec_with(_i, 6, 0), (kf_keys){hashes, counts, KEYS});
    ck_assert_double_le(8 * (double)filter.shards->bytes / KEYS, _i ? 48 : 46);
    free_filter(&filter);
    free(hashes);
    free(counts);
}
END_TEST

START_TEST(has_bytes_that_do_not_depend_on_history)
{
    enum { KEYS = 9000, THIRD = KEYS / 3 };
    uint64_t seed = 5, *hashes = random_hashes(&seed, KEYS), *counts = skewed_counts(&seed, KEYS);
    kf_filter_spec spec = spec_with(_i, 1, 0);
    kf_keys front = {hashes, counts, THIRD}, back = {hashes + THIRD, counts + THIRD, KEYS - THIRD};
    kf_filter whole = build_filter(spec, (kf_keys){hashes, counts, KEYS});
    kf_filter filter = build_filter(spec, back), part = build_filter(spec, front);
    ck_assert_int_eq(merge_filter(&filter, &part), KF_OK);
    ck_assert_uint_eq(filter_digest(&filter), filter_digest(&whole));

    /* A set takes no notice of keys that it holds, while counts must be taken off again. */
    ck_assert_int_eq(insert_keys(&filter, back), KF_OK);
    if (spec.counts)
        ck_assert_int_eq(remove_keys(&filter, back), KF_OK);
    ck_assert_uint_eq(filter_digest(&filter), filter_digest(&whole));
    ck_assert_int_eq(remove_keys(&filter, back), KF_OK);
    ck_assert_int_eq(remove_keys(&filter, back), KF_ERR_ABSENT);
    ck_assert_uint_eq(filter_digest(&filter), filter_digest(&part));
    free_filter(&whole);
    free_filter(&filter);
    free_filter(&part);
    free(hashes);
    free(counts);
}
END_TEST

START_TEST(counts_exactly_up_to_the_ceiling)
{
    kf_filter filter = build_filter(spec_with(true, 0, 0), (kf_keys){0});
    ck_assert_int_eq(insert_key(&filter, 7, UINT64_MAX - 2), KF_OK);
    ck_assert_int_eq(remove_key(&filter, 7, UINT64_MAX - 1), KF_ERR_ABSENT);
    ck_assert_int_eq(insert_key(&filter, 7, 1), KF_OK);
    ck_assert_uint_eq(count_of(&filter, 7), UINT64_MAX - 1);
    ck_assert_int_eq(insert_key(&filter, 7, 5), KF_OK);
    ck_assert_int_eq(remove_key(&filter, 7, 5), KF_OK);
    ck_assert_uint_eq(count_of(&filter, 7), UINT64_MAX);
    free_filter(&filter);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, is_laid_out_as_documented);
    tcase_add_loop_test(tests, lists_whole_hashes_and_exact_counts, 0, 3);
    tcase_add_loop_test(tests, misses_a_hash_that_differs_in_any_one_bit, 0, 2);
    tcase_add_loop_test(tests, grows_for_hashes_that_crowd_together, 0, 3);
    tcase_add_loop_test(tests, takes_at_most_46_bits_per_key_and_few_more_for_small_counts, 0, 2);
    tcase_add_loop_test(tests, has_bytes_that_do_not_depend_on_history, 0, 2);
    tcase_add_test(tests, counts_exactly_up_to_the_ceiling);
}
