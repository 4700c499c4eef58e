/* The contract of filter/types.h, held against every type, with and without counts.
 * $KMERFILT_TEST_TYPE, if set, names the only type to test. */
#include "filter_support.h"

#include "base/bits.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

static const double rates[] = {0.25, 1e-2, 1e-3, 1e-4, 1e-6};
static const kf_keys no_keys = {0};

/* A test's loop index is a variant: twice the type, plus one with counts. */
static const kf_filter_ops *ops_of(int variant)
{
    return kf_filter_ops_for((kmerfilt_type)(variant / 2), variant % 2);
}

static kf_filter_spec spec_of(int variant, double fpr, unsigned shard_bits, uint64_t capacity)
{
    return filter_spec((kmerfilt_type)(variant / 2), variant % 2, fpr, shard_bits, capacity);
}

/* Such a type gets fewer calls with one key. */
static bool rebuilds_for_each_call(kf_filter_spec spec)
{
    return spec.type == KMERFILT_EXACT;
}

/* Mostly small, as k-mer counts are, with a few of every magnitude up to 2^bits. */
static uint64_t *random_counts(uint64_t *seed, size_t size, unsigned bits)
{
    uint64_t *counts = must_alloc(size, sizeof *counts);
    for (size_t i = 0; i < size; i++) {
        uint64_t width = next_random(seed) % 8 ? next_random(seed) % 3 : next_random(seed) % (bits + 1);
        counts[i] = 1 + (next_random(seed) & kf_low_mask((unsigned)width));
    }
    return counts;
}

/* Five standard deviations of a number of rare events, and a little more for the skew of small ones. */
static double chance_margin(double expected)
{
    return 5 * sqrt(expected) + 3;
}

static void require_rate(const kf_filter *filter, uint64_t *seed, uint64_t keys)
{
    double fpr = filter->spec.fpr, probes = floor(KF_MIN(4000 / fpr, 1e6));
    double hits = (double)random_hits(filter, seed, (uint64_t)probes), stated = measure_filter(filter).fpr;
    bool promised = stated <= fpr && hits <= probes * fpr + chance_margin(probes * fpr);
    bool agrees = fabs(hits - probes * stated) <= chance_margin(probes * stated) + 0.03 * probes * stated;
    REQUIRE(promised && agrees, "%s of %" PRIu64 " keys: asked %g, stated %g, measured %g", filter->ops->name,
            keys, fpr, stated, hits / probes);
}

START_TEST(keeps_both_guarantees)
{
    static const struct {
        size_t keys;
        unsigned shard_bits;
    } cases[] = {{100, 0}, {3000, 8}, {11500, 0}, {200000, 2}};
    uint64_t seed = 1;
    for (size_t c = 0; c < KF_COUNT_OF(cases); c++) {
        uint64_t *hashes = random_hashes(&seed, cases[c].keys);
        kf_keys keys = {hashes, NULL, cases[c].keys};
        for (size_t r = 0; r < KF_COUNT_OF(rates); r++) {
            kf_filter filter = build_filter(spec_of(_i, rates[r], cases[c].shard_bits, 0), keys);
            require_keys(&filter, keys);
            require_rate(&filter, &seed, keys.size);
            double error = fabs((double)measure_filter(&filter).keys - (double)keys.size);
            REQUIRE(filter.ops->exact_keys ? error == 0 : error <= 0.25 * (double)keys.size,
                    "%s at %g is off by %g of %zu keys", filter.ops->name, rates[r], error, keys.size);
            free_filter(&filter);
        }
        free(hashes);
    }
}
END_TEST

START_TEST(holds_any_small_number_of_keys)
{
    uint64_t seed = 2;
    for (size_t size = 0; size < 300; size++) {
        uint64_t *hashes = random_hashes(&seed, size);
        kf_keys keys = {hashes, NULL, size};
        for (size_t r = 0; r < KF_COUNT_OF(rates); r++) {
            kf_filter filter = build_filter(spec_of(_i, rates[r], size % 7 == 6 ? 3 : 0, 0), keys);
            require_keys(&filter, keys);
            if (size == 0)
                ck_assert_uint_eq(random_hits(&filter, &seed, 10000), 0);
            else if (size <= 2 && rates[r] >= 1e-3)
                require_rate(&filter, &seed, size);
            free_filter(&filter);
        }
        free(hashes);
    }
}
END_TEST

START_TEST(holds_the_extreme_hashes)
{
    static const uint64_t hashes[] = {0, 1, UINT32_MAX, INT64_MAX, 1ULL << 63, UINT64_MAX - 1, UINT64_MAX};
    kf_keys keys = {hashes, NULL, KF_COUNT_OF(hashes)};
    for (unsigned shard_bits = 0; shard_bits < 3; shard_bits++) {
        kf_filter filter = build_filter(spec_of(_i, 0.01, shard_bits, 0), keys);
        require_keys(&filter, keys);
        free_filter(&filter);
    }
}
END_TEST

START_TEST(has_no_jump_at_a_power_of_two)
{
    static const size_t sizes[] = {120000, 124000, 125000, 131071, 131072, 131073, 140000, 190000};
    uint64_t seed = 3;
    double least = INFINITY, most = 0;
    for (size_t s = 0; s < KF_COUNT_OF(sizes); s++) {
        uint64_t *hashes = random_hashes(&seed, sizes[s]);
        kf_filter filter = build_filter(spec_of(_i, 0.01, 0, 0), (kf_keys){hashes, NULL, sizes[s]});
        uint64_t bytes = filter_bytes(&filter);
        least = fmin(least, 8 * (double)bytes / (double)sizes[s]);
        most = fmax(most, 8 * (double)bytes / (double)sizes[s]);
        ck_assert(kf_work_bytes(&filter.spec, sizes[s]) >= bytes);
        free_filter(&filter);
        free(hashes);
    }
    ck_assert_msg(most <= 1.05 * least, "%s: %g to %g bits a key", ops_of(_i)->name, least, most);
}
END_TEST

START_TEST(takes_no_more_bits_than_promised)
{
    static const double promised[KF_TYPES] = {
        [KMERFILT_BLOOM] = 10.5,  [KMERFILT_CLASSIC] = 9.9, [KMERFILT_QUOTIENT] = 10.0,
        [KMERFILT_CUCKOO] = 10.8, [KMERFILT_STATIC] = 6.85, [KMERFILT_EXACT] = 46};
    /* One of the 64 shards of 60 million keys. */
    enum { KEYS = 937500, SHARD_BITS = 6 };
    uint64_t seed = 13, *hashes = random_hashes(&seed, KEYS);
    for (size_t i = 0; i < KEYS; i++)
        hashes[i] >>= SHARD_BITS;
    kf_filter_spec spec = spec_of(_i, 0.01, SHARD_BITS, ops_of(_i)->sorted ? 0 : KEYS << SHARD_BITS);
    kf_filter filter = build_filter(spec, (kf_keys){hashes, NULL, KEYS});
    ck_assert_double_le(8 * (double)filter.shards->bytes / KEYS, promised[spec.type]);
    require_keys(&filter, (kf_keys){hashes, NULL, KEYS});
    free_filter(&filter);
    free(hashes);
}
END_TEST

START_TEST(refuses_what_does_not_fit)
{
    enum { CAPACITY = 1000, KEYS = 3 * CAPACITY };
    uint64_t seed = 14, *few = random_hashes(&seed, CAPACITY), *many = random_hashes(&seed, KEYS);
    kf_keys held = {few, NULL, CAPACITY}, excess = {many, NULL, KEYS};
    kf_filter filter = build_filter(spec_of(_i, 0.01, 0, CAPACITY), held);
    kf_error err;
    kf_buffer scratch = {0};
    kf_shard shard = {0};
    ck_assert_int_eq(filter.ops->build(&filter.spec, &excess, &scratch, &shard, &err), KF_ERR_FULL);
    ck_assert_int_eq(insert_keys(&filter, excess), KF_ERR_FULL);
    require_keys(&filter, held);
    require_rate(&filter, &seed, CAPACITY);
    kf_buffer_free(&scratch);
    free_filter(&filter);
    free(few);
    free(many);
}
END_TEST

/* A digest of the bytes, and of the answers for the keys and for other hashes. */
static uint64_t behaviour(kf_filter_spec spec, kf_keys keys)
{
    kf_filter filter = build_filter(spec, keys);
    require_keys(&filter, keys);
    uint64_t seed = 4, digest = filter_digest(&filter);
    for (size_t i = 0; i < 2000; i++)
        digest = digest * 31 + count_of(&filter, keys.hashes[i]) + random_hits(&filter, &seed, i % 100);
    free_filter(&filter);
    return digest;
}

START_TEST(is_the_same_on_every_cpu_path)
{
    enum { KEYS = 20000 };
    uint64_t seed = 5, *hashes = random_hashes(&seed, KEYS), *counts = random_counts(&seed, KEYS, 20);
    for (size_t r = 0; r < KF_COUNT_OF(rates); r++) {
        kf_filter_spec spec = spec_of(_i, rates[r], r % 3, 0);
        uint64_t expected = behaviour(spec, (kf_keys){hashes, counts, KEYS});
        for (spec.cpu = 0; spec.cpu < KF_CPU_PATHS; spec.cpu++)
            if (kf_cpu_supported(spec.cpu))
                ck_assert_uint_eq(behaviour(spec, (kf_keys){hashes, counts, KEYS}), expected);
    }
    free(hashes);
    free(counts);
}
END_TEST

START_TEST(never_counts_below_the_truth)
{
    enum { KEYS = 20000 };
    uint64_t seed = 6, *hashes = random_hashes(&seed, KEYS), *counts = random_counts(&seed, KEYS, 63);
    counts[0] = UINT64_MAX;
    kf_keys keys = {hashes, counts, KEYS};
    for (size_t r = 0; r < KF_COUNT_OF(rates); r++) {
        kf_filter filter = build_filter(spec_of(_i, rates[r], r % 2, r < 2 ? 0 : KEYS), keys);
        require_keys(&filter, keys);
        double over = 0, allowed = KEYS * rates[r];
        for (size_t i = 0; i < KEYS; i++)
            over += count_of(&filter, hashes[i]) > counts[i];
        ck_assert_msg(over <= allowed + chance_margin(allowed), "%s at %g counts %g keys too high",
                      filter.ops->name, rates[r], over);
        free_filter(&filter);
    }
    free(hashes);
    free(counts);
}
END_TEST

/* Fills a filter one key at a time; a type that can refuse keys is then filled until it does. */
static void fill_up(kf_filter_spec spec, uint64_t *seed)
{
    kf_filter filter = build_filter(spec, no_keys);
    bool overfill = filter.ops->sorted && !rebuilds_for_each_call(spec);
    size_t size = 0, most = overfill ? 3 * spec.capacity + 1000 : spec.capacity;
    uint64_t *hashes = must_alloc(most, sizeof *hashes);
    for (; size < most; size++) {
        hashes[size] = next_random(seed);
        uint64_t before = spec.capacity < 100 ? filter_digest(&filter) : 0;
        kf_status status = insert_key(&filter, hashes[size], 1);
        if (status == KF_OK)
            continue;
        REQUIRE(status == KF_ERR_FULL && size >= spec.capacity, "%s at %g took %zu of %" PRIu64 " keys",
                filter.ops->name, spec.fpr, size, spec.capacity);
        REQUIRE(!before || before == filter_digest(&filter), "a refused key changed %s", filter.ops->name);
        break;
    }
    require_keys(&filter, (kf_keys){hashes, NULL, size});
    if (spec.capacity >= 1000)
        require_rate(&filter, seed, size);
    free_filter(&filter);
    free(hashes);
}

START_TEST(takes_keys_up_to_its_capacity)
{
    uint64_t seed = 7;
    for (size_t r = 0; r < KF_COUNT_OF(rates); r++) {
        for (uint64_t capacity = 1; capacity < 400; capacity += 1 + capacity / 20) {
            fill_up(spec_of(_i, rates[r], 0, capacity), &seed);
            uint64_t *hashes = random_hashes(&seed, capacity);
            kf_keys keys = {hashes, NULL, capacity};
            kf_filter filter = build_filter(spec_of(_i, rates[r], r % 3, capacity), keys);
            require_keys(&filter, keys);
            free_filter(&filter);
            free(hashes);
        }
        kf_filter_spec large = spec_of(_i, rates[r], r % 3, 30000);
        if (!rebuilds_for_each_call(large))
            fill_up(large, &seed);
    }
}
END_TEST

START_TEST(survives_heavy_duplicates)
{
    enum { KEYS = 500, ROUNDS = 40 };
    uint64_t seed = 8, *hashes = random_hashes(&seed, KEYS);
    kf_keys keys = {hashes, NULL, KEYS};
    kf_filter filter = build_filter(spec_of(_i, 0.01, 1, KEYS * ROUNDS), no_keys);
    for (int round = 0; round < ROUNDS; round++)
        REQUIRE(insert_keys(&filter, keys) == KF_OK, "%s refused copy %d", filter.ops->name, round + 1);
    require_keys(&filter, keys);
    if (filter.spec.counts)
        ck_assert_uint_ge(count_of(&filter, hashes[0]), KF_MIN(ROUNDS, filter.ops->count_limit));
    /* Without counts, an exact index is a set: one removal takes the key away. */
    if (filter.ops->remove && (filter.spec.type != KMERFILT_EXACT || filter.spec.counts)) {
        for (int round = 1; round < ROUNDS; round++)
            REQUIRE(remove_keys(&filter, keys) == KF_OK, "%s lost copy %d", filter.ops->name, round);
        require_keys(&filter, keys);
    }
    free_filter(&filter);
    free(hashes);
}
END_TEST

/* The truth is a count for each key of a fixed pool. */
static void churn(kf_filter_spec spec, uint64_t *seed)
{
    enum { POOL = 1500, STEPS = 30000 };
    uint64_t *pool = random_hashes(seed, POOL), *truth = must_alloc(POOL, sizeof *truth), held = 0;
    kf_filter filter = build_filter(spec, no_keys);
    for (int step = 0; step < (rebuilds_for_each_call(spec) ? STEPS / 20 : STEPS); step++) {
        size_t i = next_random(seed) % POOL;
        if (truth[i] > 0 && (!spec.counts || next_random(seed) % 3)) {
            uint64_t count = 1 + next_random(seed) % truth[i];
            REQUIRE(remove_key(&filter, pool[i], count) == KF_OK, "%s: step %d", filter.ops->name, step);
            truth[i] -= count;
            held -= truth[i] == 0;
        } else if (truth[i] > 0 || held < spec.capacity) {
            uint64_t count = spec.counts ? 1 + next_random(seed) % (step % 16 ? 3 : 1000) : 1;
            REQUIRE(insert_key(&filter, pool[i], count) == KF_OK, "%s: step %d", filter.ops->name, step);
            held += truth[i] == 0;
            truth[i] += count;
        }
        for (size_t j = 0; step % 200 == 0 && j < POOL; j++)
            REQUIRE(count_of(&filter, pool[j]) >=
                        (spec.counts ? KF_MIN(truth[j], filter.ops->count_limit) : truth[j]),
                    "%s at %g lost a key by step %d", filter.ops->name, spec.fpr, step);
    }
    for (size_t i = 0; i < POOL; i++)
        REQUIRE(!truth[i] || remove_key(&filter, pool[i], truth[i]) == KF_OK, "%s", filter.ops->name);
    /* Saturated counters never come down again. */
    for (size_t i = 0; i < POOL && (!spec.counts || filter.ops->count_limit > 1000 * STEPS); i++)
        REQUIRE(count_of(&filter, pool[i]) == 0, "%s kept a removed key", filter.ops->name);
    free_filter(&filter);
    free(pool);
    free(truth);
}

START_TEST(follows_an_exact_set_through_inserts_and_removals)
{
    uint64_t seed = 9;
    for (size_t r = 0; r < KF_COUNT_OF(rates); r++)
        churn(spec_of(_i, rates[r], r % 2, r == 2 ? 20 : 700), &seed);
}
END_TEST

START_TEST(removes_a_batch_and_nothing_else)
{
    enum { KEYS = 20000 };
    uint64_t seed = 10, *kept = random_hashes(&seed, KEYS), *added = random_hashes(&seed, KEYS);
    kf_filter filter = build_filter(spec_of(_i, 0.01, 2, 2 * KEYS), (kf_keys){kept, NULL, KEYS});
    ck_assert_int_eq(insert_keys(&filter, (kf_keys){added, NULL, KEYS}), KF_OK);
    require_keys(&filter, (kf_keys){added, NULL, KEYS});
    ck_assert_int_eq(remove_keys(&filter, (kf_keys){added, NULL, KEYS}), KF_OK);
    require_keys(&filter, (kf_keys){kept, NULL, KEYS});

    uint64_t before = filter_digest(&filter), hits = 0;
    for (size_t i = 0; i < KEYS; i++) {
        if (count_of(&filter, added[i]) > 0)
            hits++;
        else if (i % 200 == 0)
            REQUIRE(remove_key(&filter, added[i], 1) == KF_ERR_ABSENT, "%s removed a miss", filter.ops->name);
    }
    ck_assert_uint_le(hits, KEYS / 100);
    ck_assert_uint_eq(filter_digest(&filter), before);
    free_filter(&filter);
    free(kept);
    free(added);
}
END_TEST

START_TEST(merges_into_the_union)
{
    enum { KEYS = 15000, PART = 10000 };
    uint64_t seed = 11, *hashes = random_hashes(&seed, KEYS), *counts = random_counts(&seed, KEYS, 20);
    static uint64_t part_hashes[2][PART], part_counts[2][PART], totals[KEYS];
    size_t sizes[2] = {0};
    /* A third of the keys are in both parts. */
    for (size_t i = 0; i < KEYS; i++) {
        totals[i] = counts[i] * (i % 3 == 2 ? 2 : 1);
        for (size_t p = 0; p < 2; p++) {
            if (i % 3 == p)
                continue;
            part_hashes[p][sizes[p]] = hashes[i];
            part_counts[p][sizes[p]++] = counts[i];
        }
    }
    for (size_t r = 0; r < KF_COUNT_OF(rates); r++) {
        kf_filter_spec spec = spec_of(_i, rates[r], r % 3, 2 * PART);
        kf_filter into = build_filter(spec, (kf_keys){part_hashes[0], part_counts[0], PART});
        kf_filter other = build_filter(spec, (kf_keys){part_hashes[1], part_counts[1], PART});
        ck_assert_int_eq(merge_filter(&into, &other), KF_OK);
        require_keys(&into, (kf_keys){hashes, totals, KEYS});
        require_rate(&into, &seed, KEYS);
        free_filter(&into);
        free_filter(&other);
    }
    free(hashes);
    free(counts);
}
END_TEST

static void damage(kf_shard *shard, uint64_t *seed)
{
    uint64_t kind = next_random(seed) % 6;
    for (uint64_t i = 0; i < shard->bytes; i++) {
        uint64_t noise = next_random(seed);
        if (kind == 0 || (kind == 1 && noise >> 58 == 0) || (kind == 2 && noise >> 54 == 0))
            shard->data[i] = (uint8_t)noise;
        else if (kind == 3 || (kind == 4 && noise >> 61))
            shard->data[i] = kind == 3 ? 0xff : 0;
    }
    uint64_t *parameter = &shard->parameters[next_random(seed) % KF_SHARD_PARAMETERS];
    uint64_t choices[] = {*parameter,
                          *parameter,
                          0,
                          UINT64_MAX,
                          *parameter + 1,
                          *parameter - 1,
                          next_random(seed) % 70,
                          *parameter ^ 1ULL << next_random(seed) % 64};
    *parameter = choices[next_random(seed) % KF_COUNT_OF(choices)];
}

/* Any answer will do, but each operation must end and leave a valid shard. */
static void use_damaged(kf_filter *filter, const kf_filter *sound, kf_keys keys, uint64_t *seed)
{
    const kf_filter_ops *ops = filter->ops;
    uint64_t counts[100];
    ck_assert_uint_le(random_hits(filter, seed, 500), 500);
    measure_filter(filter);
    keys.size = KF_MIN(keys.size, KF_COUNT_OF(counts));
    if (filter->spec.counts)
        ops->count(filter, keys.hashes, keys.size, counts);
    if (ops->list) {
        kf_error err;
        kf_buffer hashes = {0}, listed = {0};
        ops->list(&filter->spec, filter->shards, 0, &hashes, &listed, &err);
        kf_buffer_free(&hashes);
        kf_buffer_free(&listed);
    }
    for (size_t i = 0; i < 20 && ops->insert; i++) {
        insert_key(filter, next_random(seed), 1 + i * i * i);
        if (ops->remove)
            remove_key(filter, keys.hashes[next_random(seed) % keys.size], 1);
    }
    if (ops->remove)
        remove_keys(filter, keys);
    if (ops->insert)
        insert_keys(filter, keys);
    if (ops->merge) {
        kf_filter into = build_filter(sound->spec, no_keys);
        merge_filter(&into, filter);
        merge_filter(filter, sound);
        free_filter(&into);
    }
    REQUIRE(ops->valid(&filter->spec, filter->shards), "an update left %s invalid", ops->name);
}

START_TEST(stays_within_a_damaged_shard)
{
    uint64_t seed = 12, accepted = 0;
    for (int round = 0; round < 600; round++) {
        size_t size = 1 + next_random(&seed) % (round % 4 ? 200 : 3000);
        uint64_t *hashes = random_hashes(&seed, size), *counts = random_counts(&seed, size, 40);
        kf_keys keys = {hashes, counts, size};
        kf_filter_spec spec = spec_of(_i, rates[round % KF_COUNT_OF(rates)], 0, round % 3 ? 2 * size : 0);
        if (round % 7 == 0)
            spec.cpu = KF_CPU_PORTABLE;
        kf_filter sound = build_filter(spec, keys), filter = build_filter(spec, keys);
        damage(filter.shards, &seed);
        if (filter.ops->valid(&filter.spec, filter.shards)) {
            accepted++;
            use_damaged(&filter, &sound, keys, &seed);
        }
        free_filter(&sound);
        free_filter(&filter);
        free(hashes);
        free(counts);
    }
    ck_assert_uint_ge(accepted, 100);
}
END_TEST

void add_tests(TCase *tests)
{
    const char *only = getenv("KMERFILT_TEST_TYPE");
    for (int variant = 0; variant < 2 * KF_TYPES; variant++) {
        const kf_filter_ops *ops = ops_of(variant);
        if (!ops || (only && strcmp(only, ops->name) != 0))
            continue;
        /* An exact table has no rate to keep, and grows instead. */
        bool bounded = ops->insert && ops->sorted && variant / 2 != KMERFILT_EXACT;
        const TTest *applicable[] = {
            keeps_both_guarantees,
            holds_any_small_number_of_keys,
            holds_the_extreme_hashes,
            has_no_jump_at_a_power_of_two,
            is_the_same_on_every_cpu_path,
            stays_within_a_damaged_shard,
            variant % 2 ? never_counts_below_the_truth : NULL,
            ops->insert ? takes_keys_up_to_its_capacity : NULL,
            variant % 2 ? NULL : takes_no_more_bits_than_promised,
            bounded ? refuses_what_does_not_fit : NULL,
            ops->insert ? survives_heavy_duplicates : NULL,
            ops->remove ? follows_an_exact_set_through_inserts_and_removals : NULL,
            ops->remove ? removes_a_batch_and_nothing_else : NULL,
            ops->merge ? merges_into_the_union : NULL,
        };
        /* NOLINTNEXTLINE(bugprone-sizeof-expression): it is an array of pointers. */
        for (size_t t = 0; t < KF_COUNT_OF(applicable); t++)
            if (applicable[t])
                tcase_add_loop_test(tests, applicable[t], variant, variant + 1);
    }
}
