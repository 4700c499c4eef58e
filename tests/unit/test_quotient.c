/* The quotient filter's own traps, and its bytes against docs/format/quotient.md. */
#include "filter_support.h"

#include "base/bits.h"

#include <stdlib.h>

/* The shard as the format page describes it, read one bit at a time. */
typedef struct {
    const uint8_t *data;
    uint64_t quotients, spread, r, w;
} reader;

static reader reader_of(const kf_filter *filter)
{
    const uint64_t *parameters = filter->shards->parameters;
    uint64_t r = parameters[1] & 0xff;
    return (reader){filter->shards->data, parameters[0], parameters[1] >> 8, r, r + filter->spec.counts};
}

static uint64_t field(const reader *in, uint64_t slot, uint64_t first_bit, uint64_t width)
{
    return bits_at(in->data + slot / 64 * (17 + 8 * in->w), first_bit, width);
}

static uint64_t offset(const reader *in, uint64_t slot)
{
    return field(in, slot, 0, 8);
}

static uint64_t occupied(const reader *in, uint64_t slot)
{
    return field(in, slot, 8 + slot % 64, 1);
}

static uint64_t ends_run(const reader *in, uint64_t slot)
{
    return field(in, slot, 72 + slot % 64, 1);
}

static uint64_t documented_count(const reader *in, uint64_t hash)
{
    uint64_t fingerprint = kf_scale(hash, in->quotients << in->r), base = (uint64_t)1 << in->r;
    uint64_t home = fingerprint / base * in->spread / 64, first = home / 64 * 64, runs = 0;
    if (!occupied(in, home))
        return 0;
    while (offset(in, first) == 255)
        first -= 64;
    for (uint64_t slot = first; slot < home; slot++)
        runs += occupied(in, slot);
    uint64_t slot = first + offset(in, first), count = 0, weight = 0;
    while (runs > 0)
        runs -= ends_run(in, slot++);
    slot = KF_MAX(slot, home);
    do {
        uint64_t value = field(in, slot, 136 + slot % 64 * in->w, in->w);
        if (value < base) {
            weight = value == fingerprint % base;
            count |= weight;
        } else {
            count += (value - base) * weight;
            weight *= base;
        }
    } while (!ends_run(in, slot++));
    return count;
}

/* Each key is tried with its neighbours in the hash, which mostly share its run. */
static void require_documented_answers(const kf_filter *filter, kf_keys keys, uint64_t *seed)
{
    reader in = reader_of(filter);
    for (size_t i = 0; i < keys.size; i++) {
        uint64_t tries[] = {keys.hashes[i], keys.hashes[i] ^ next_random(seed) / in.quotients,
                            next_random(seed)};
        for (size_t t = 0; t < KF_COUNT_OF(tries); t++)
            REQUIRE(count_of(filter, tries[t]) == documented_count(&in, tries[t]), "key %zu, try %zu", i, t);
    }
}

/* Keys in the part of the hashes from `start` / 16 to (`start` + `span`) / 16. */
static uint64_t *crowded_hashes(uint64_t *seed, size_t size, uint64_t start, uint64_t span)
{
    uint64_t *hashes = random_hashes(seed, size);
    for (size_t i = 0; i < size; i++)
        hashes[i] = (start << 60) + hashes[i] / 16 * span;
    return hashes;
}

/* Editing in place, in any order, must give the bytes that writing the table in one go gives. */
static void require_edits_equal_builds(kf_filter_spec spec, kf_keys keys, uint64_t *seed)
{
    kf_filter built = build_filter(spec, keys), edited = build_filter(spec, (kf_keys){0});
    uint64_t empty = filter_digest(&edited);
    require_keys(&built, keys);
    require_documented_answers(&built, keys, seed);
    const size_t stride = 7919; /* A prime, so that each key comes once. */
    for (size_t n = 0, i = 0; n < keys.size; n++, i = (i + stride) % keys.size)
        REQUIRE(insert_key(&edited, keys.hashes[i], keys.counts[i]) == KF_OK, "insertion %zu", n);
    ck_assert_uint_eq(filter_digest(&edited), filter_digest(&built));

    size_t kept = keys.size / 2;
    for (size_t n = 0, i = 0; n < keys.size; n++, i = (i + stride) % keys.size)
        REQUIRE(i < kept || remove_key(&edited, keys.hashes[i], keys.counts[i]) == KF_OK, "removal %zu", n);
    keys.size = kept;
    kf_filter half = build_filter(spec, keys);
    if (reader_of(&edited).spread == reader_of(&half).spread)
        ck_assert_uint_eq(filter_digest(&edited), filter_digest(&half));
    else
        ck_assert_uint_le(reader_of(&edited).spread, reader_of(&half).spread * 4 / 3);
    ck_assert_int_eq(remove_keys(&edited, keys), KF_OK);
    ck_assert_uint_eq(filter_digest(&edited), empty);
    free_filter(&built);
    free_filter(&edited);
    free_filter(&half);
}

START_TEST(edits_give_the_bytes_of_a_build)
{
    /* Even keys; keys that saturate the offsets; keys that also run far off the table's end. */
    static const uint64_t parts[][2] = {{0, 16}, {0, 8}, {12, 4}};
    static const double rates[] = {0.25, 0.01, 1e-4, 1e-6};
    enum { KEYS = 2000 };
    uint64_t seed = 1, counts[KEYS];
    for (size_t i = 0; i < KEYS; i++)
        counts[i] = 1 + (next_random(&seed) % 4 ? 0 : next_random(&seed) >> (8 + next_random(&seed) % 56));
    for (size_t p = 0; p < KF_COUNT_OF(parts); p++) {
        uint64_t *hashes = crowded_hashes(&seed, KEYS, parts[p][0], parts[p][1]);
        for (size_t r = 0; r < KF_COUNT_OF(rates); r++) {
            kf_filter_spec spec = filter_spec(KMERFILT_QUOTIENT, _i, rates[r], 0, KEYS);
            if (r % 2 == p % 2)
                spec.cpu = KF_CPU_PORTABLE;
            require_edits_equal_builds(spec, (kf_keys){hashes, counts, KEYS}, &seed);
        }
        free(hashes);
    }
}
END_TEST

START_TEST(grows_at_its_end_past_saturated_offsets)
{
    enum { KEYS = 2000 };
    uint64_t seed = 2, *hashes = crowded_hashes(&seed, KEYS, 12, 4);
    kf_filter filter = build_filter(filter_spec(KMERFILT_QUOTIENT, false, 0.01, 0, KEYS), (kf_keys){0});
    uint64_t bytes = filter_bytes(&filter);
    ck_assert_int_eq(insert_keys(&filter, (kf_keys){hashes, NULL, KEYS}), KF_OK);
    reader in = reader_of(&filter);
    ck_assert_uint_eq(offset(&in, in.quotients), 255);
    ck_assert_uint_gt(filter_bytes(&filter), bytes * 3 / 2);
    require_keys(&filter, (kf_keys){hashes, NULL, KEYS});
    free_filter(&filter);
    free(hashes);
}
END_TEST

START_TEST(counts_exactly_at_every_length_of_counter)
{
    kf_filter filter =
        build_filter(filter_spec(KMERFILT_QUOTIENT, true, _i ? 0.25 : 0.01, 0, 3), (kf_keys){0});
    const uint64_t key = UINT64_MAX, neighbour = key - (UINT64_MAX >> 7);
    ck_assert_int_eq(insert_key(&filter, neighbour, 5), KF_OK);
    uint64_t before = filter_digest(&filter);
    for (unsigned bits = 0; bits < 64; bits++) {
        uint64_t count = (uint64_t)1 << bits;
        ck_assert_int_eq(insert_key(&filter, key, count), KF_OK);
        ck_assert_uint_eq(count_of(&filter, key), count);
        ck_assert_int_eq(remove_key(&filter, key, count + 1), KF_ERR_ABSENT);
        ck_assert_int_eq(insert_key(&filter, key, 1), KF_OK);
        ck_assert_uint_eq(count_of(&filter, key), count + 1);
        ck_assert_uint_eq(count_of(&filter, neighbour), 5);
        ck_assert_int_eq(remove_key(&filter, key, count + 1), KF_OK);
        ck_assert_uint_eq(filter_digest(&filter), before);
    }
    ck_assert_int_eq(insert_key(&filter, key, UINT64_MAX - 1), KF_OK);
    ck_assert_int_eq(insert_key(&filter, key, 7), KF_OK);
    ck_assert_int_eq(remove_key(&filter, key, 7), KF_OK);
    ck_assert_uint_eq(count_of(&filter, key), UINT64_MAX);
    free_filter(&filter);
}
END_TEST

START_TEST(counters_take_nothing_from_the_capacity)
{
    enum { KEYS = 20000 };
    static uint64_t counts[KEYS];
    uint64_t seed = 3, *hashes = random_hashes(&seed, KEYS);
    for (size_t i = 0; i < KEYS; i++)
        counts[i] = 1 + next_random(&seed) % 100000;
    kf_keys once = {hashes, NULL, KEYS}, often = {hashes, counts, KEYS};
    kf_filter_spec spec = filter_spec(KMERFILT_QUOTIENT, true, 0.01, 0, KEYS);
    kf_filter filter = build_filter(spec, once), merged = build_filter(spec, once),
              other = build_filter(spec, often);
    uint64_t before = filter_digest(&filter);
    double fpr = measure_filter(&filter).fpr;
    ck_assert_int_eq(insert_keys(&filter, often), KF_OK);
    ck_assert(measure_filter(&filter).fpr == fpr);
    ck_assert_int_eq(merge_filter(&merged, &other), KF_OK);
    ck_assert_uint_eq(filter_digest(&merged), filter_digest(&filter));
    ck_assert_int_eq(remove_keys(&filter, often), KF_OK);
    ck_assert_uint_eq(filter_digest(&filter), before);
    free_filter(&filter);
    free_filter(&merged);
    free_filter(&other);
    free(hashes);
}
END_TEST

START_TEST(stays_in_place_when_one_key_comes_and_goes)
{
    kf_filter filter = build_filter(filter_spec(KMERFILT_QUOTIENT, true, 0.01, 0, 10000), (kf_keys){0});
    uint64_t seed = 4, key = 0;
    while (reader_of(&filter).spread == 64)
        REQUIRE(insert_key(&filter, key = next_random(&seed), 2) == KF_OK, "refused");
    const uint8_t *data = filter.shards->data;
    ck_assert_int_eq(remove_key(&filter, key, 2), KF_OK);
    ck_assert_ptr_eq(filter.shards->data, data);
    free_filter(&filter);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, edits_give_the_bytes_of_a_build, 0, 2);
    tcase_add_test(tests, grows_at_its_end_past_saturated_offsets);
    tcase_add_loop_test(tests, counts_exactly_at_every_length_of_counter, 0, 2);
    tcase_add_test(tests, counters_take_nothing_from_the_capacity);
    tcase_add_test(tests, stays_in_place_when_one_key_comes_and_goes);
}
