/* The cuckoo filter's own traps, and its bytes against docs/format/cuckoo.md. */
#include "filter_support.h"

#include "base/bits.h"

#include <stdlib.h>

static const double rates[] = {0.25, 0.01, 2e-4, 1e-4, 1e-6};

static uint64_t stashed(const kf_filter *filter)
{
    return filter->shards->parameters[1] >> 8;
}

static uint64_t mix(uint64_t value)
{
    for (int round = 0; round < 2; round++)
        value = (value ^ value >> 32) * 0xd1342543de82ef95U;
    return value ^ value >> 32;
}

/* The copies of a key's fingerprint, read as the format page says. */
static uint64_t documented_copies(const kf_shard *shard, uint64_t hash)
{
    uint64_t pairs = shard->parameters[0], w = shard->parameters[1] & 0xff, copies = 0;
    uint64_t pair = kf_scale(hash, pairs), fingerprint = 1 + kf_scale(hash * pairs, (1U << w) - 1);
    uint64_t buckets[] = {2 * pair, 2 * ((pair + kf_scale(mix(fingerprint), pairs)) % pairs) + 1};
    for (unsigned i = 0; i < 8; i++)
        copies += bits_at(shard->data, (4 * buckets[i / 4] + i % 4) * w, w) == fingerprint;

    uint64_t start = kf_round_up(pairs * w + 8, 64), places = (shard->bytes - start) / 16;
    uint64_t name = (pair << 24) + fingerprint;
    for (uint64_t place = kf_scale(mix(name), places); places > 0; place = (place + 1) % places) {
        const uint8_t *entry = shard->data + start + 16 * place;
        if (kf_load64(entry + 8) == 0 || kf_load64(entry) == name)
            return copies + kf_load64(entry + 8);
    }
    return copies;
}

START_TEST(reaches_full_load_in_its_buckets_at_any_size)
{
    uint64_t seed = 1;
    for (size_t size = 5000; size < 200000; size = size * 3 + 1) {
        uint64_t *hashes = random_hashes(&seed, size);
        kf_keys keys = {hashes, NULL, size};
        kf_filter_spec spec = filter_spec(KMERFILT_CUCKOO, false, rates[_i], 0, size);
        kf_filter built = build_filter(spec, keys), inserted = build_filter(spec, (kf_keys){0});
        ck_assert_int_eq(insert_keys(&inserted, keys), KF_OK);
        ck_assert_uint_eq(stashed(&built) + stashed(&inserted), 0);
        ck_assert_double_ge((double)size / (8 * (double)built.shards->parameters[0]), 0.93);
        ck_assert(measure_filter(&built).fpr == measure_filter(&inserted).fpr);
        for (size_t i = 0; i < 5000; i++) {
            uint64_t hash = i % 2 ? hashes[next_random(&seed) % size] : next_random(&seed);
            REQUIRE(count_of(&built, hash) == (documented_copies(built.shards, hash) > 0), "key %zu", i);
        }
        free_filter(&built);
        free_filter(&inserted);
        free(hashes);
    }
}
END_TEST

/* Hash 0 has the least fingerprint there is, and hash 1 shares it. */
START_TEST(keeps_keys_that_share_the_least_fingerprint)
{
    kf_filter filter = build_filter(filter_spec(KMERFILT_CUCKOO, false, rates[_i], 0, 10), (kf_keys){0});
    ck_assert_uint_eq(count_of(&filter, 0), 0);
    ck_assert_int_eq(remove_key(&filter, 0, 1), KF_ERR_ABSENT);
    ck_assert_int_eq(insert_key(&filter, 0, 1), KF_OK);
    ck_assert_uint_eq(count_of(&filter, 1), 1);
    ck_assert_int_eq(insert_key(&filter, 1, 1), KF_OK);
    ck_assert_int_eq(remove_key(&filter, 0, 1), KF_OK);
    ck_assert_uint_eq(count_of(&filter, 1), 1);
    ck_assert_int_eq(remove_key(&filter, 1, 1), KF_OK);
    ck_assert_uint_eq(count_of(&filter, 1), 0);
    free_filter(&filter);
}
END_TEST

/* Repeats at full load make many searches fail, and none may drop a fingerprint. */
START_TEST(drops_no_copy_when_searches_fail)
{
    enum { KEYS = 3000 };
    const uint64_t rounds = 2 + 3 * (uint64_t)_i;
    uint64_t seed = 2, *hashes = random_hashes(&seed, KEYS);
    kf_keys keys = {hashes, NULL, KEYS};
    kf_filter_spec spec = filter_spec(KMERFILT_CUCKOO, false, rates[_i], 0, KEYS * rounds);
    kf_filter filter = build_filter(spec, keys), once = build_filter(spec, keys);
    for (uint64_t round = 1; round < rounds; round++)
        ck_assert_int_eq(insert_keys(&filter, keys), KF_OK);
    ck_assert_uint_gt(stashed(&filter), 0);
    ck_assert_int_eq(merge_filter(&filter, &once), KF_ERR_FULL);

    kf_filter merged = build_filter(spec, (kf_keys){0});
    ck_assert_int_eq(merge_filter(&merged, &filter), KF_OK);
    ck_assert(measure_filter(&merged).fpr == measure_filter(&once).fpr);
    for (uint64_t left = rounds; left > 0; left--) {
        require_keys(&merged, keys);
        for (size_t i = 0; i < KEYS; i++)
            REQUIRE(documented_copies(merged.shards, hashes[i]) ==
                        left * documented_copies(once.shards, hashes[i]),
                    "key %zu has lost or gained a copy", i);
        ck_assert_int_eq(remove_keys(&merged, keys), KF_OK);
    }
    ck_assert_uint_eq(stashed(&merged), 0);
    ck_assert(measure_filter(&merged).fpr == 0);
    free_filter(&filter);
    free_filter(&once);
    free_filter(&merged);
    free(hashes);
}
END_TEST

START_TEST(finds_keys_that_are_only_in_the_stash)
{
    enum { KEYS = 1000 };
    uint64_t seed = 3, *hashes = random_hashes(&seed, KEYS);
    for (size_t i = 0; i < KEYS; i++)
        hashes[i] /= 16;
    kf_keys keys = {hashes, NULL, KEYS};
    kf_filter filter = build_filter(filter_spec(KMERFILT_CUCKOO, false, rates[_i], 0, 0), keys);
    ck_assert_uint_gt(stashed(&filter), 0);
    require_keys(&filter, keys);
    free_filter(&filter);
    free(hashes);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, reaches_full_load_in_its_buckets_at_any_size, 0, KF_COUNT_OF(rates));
    tcase_add_loop_test(tests, keeps_keys_that_share_the_least_fingerprint, 0, KF_COUNT_OF(rates));
    tcase_add_loop_test(tests, drops_no_copy_when_searches_fail, 0, KF_COUNT_OF(rates));
    tcase_add_loop_test(tests, finds_keys_that_are_only_in_the_stash, 0, KF_COUNT_OF(rates));
}
