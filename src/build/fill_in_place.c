/* Fills the shards of a type that takes keys in any order, and writes them while later ones fill.
 *
 * Every shard must see the whole store, but may start anywhere in it. So the store is gone through in a
 * circle, a step at a time, and each step starts a new group of shards. The group that has come full circle
 * is written during the next step. Only the last group is written while no other fills. */
#include "build/fill.h"

enum {
    /* More groups take less memory and shorten the last write, but the store is hashed more often. */
    GROUPS = 12,
    MOST_GROUPS = 24,
    CIRCLE_STEPS = 4,
    SMALL_GROUPS = 2,            /* A small filter has this many, which fill at once. */
    LEAST_CHUNKS_PER_THREAD = 4, /* In a round, which ends when its last chunk does. */
};

#define MOST_BUCKET_BYTES KF_MIB

/* The share of the buckets that a round is meant to fill. A bucket that overflows is flushed on its own. */
#define ROUND_FILL 0.75

/* For the progress report: hashing the store takes about as long as filling this share of the shards. */
#define HASHING_SHARE 0.125

/* A small filter grows, in steps of one part in GROWTH_STEPS, until its rate is this far below the one that
 * was asked for. */
#define RATE_MARGIN 0.97
enum { GROWTH_STEPS = 200 };

typedef struct {
    uint64_t group;        /* Shards per group. */
    uint64_t circle;       /* Steps per circle, and so the groups that fill at once. */
    bool overlapped;       /* There is memory for one more group, which is being written. */
    uint64_t bucket_bytes; /* For each shard that fills. */
} plan;

typedef struct {
    const kf_context *context;
    const kf_input *input;
    kf_saver *saver;
    const kf_filter_ops *ops;
    kf_filter_spec spec;
    kf_shard layout;
    kf_shard_range range;
    plan plan;
    uint8_t *memory;
    uint64_t held; /* Shards that it has room for. They take turns in it. */
    kf_scatter *scatter;

    /* Counts of shards from the first of `range`. */
    uint64_t filling,
        finishing;             /* The first that fills, and the end of those that the next flush completes. */
    uint64_t written, writing; /* The end of those that have been written, and of those to write now. */
} table;

static kf_shard shard_of(const table *t, uint64_t count)
{
    kf_shard shard = t->layout;
    shard.data = t->memory + count % t->held * shard.bytes;
    return shard;
}

static kf_status insert_keys(void *context, uint64_t number, const kf_keys *keys, unsigned worker,
                             kf_error *err)
{
    (void)worker;
    const table *t = context;
    kf_shard shard = shard_of(t, number - t->range.first);
    return t->ops->insert(&t->spec, &shard, keys, err);
}

static kf_status flush_shard(void *context, size_t item, unsigned worker, kf_error *err)
{
    const table *t = context;
    KF_TRY(kf_scatter_flush(t->scatter, item, worker, err));
    kf_shard shard = shard_of(t, t->filling + item);
    if (t->filling + item < t->finishing) /* The shard is complete, and still in the cache. */
        kf_saver_describe(t->saver, t->range.first + t->filling + item, &shard);
    return KF_OK;
}

/* The shards to write lie end to end, within one group. */
static kf_status write_shards(void *context, kf_error *err)
{
    table *t = context;
    uint8_t *data = shard_of(t, t->written).data;
    uint64_t count = t->writing - t->written;
    KF_TRY(kf_saver_add_described(t->saver, count, data, err));
    if (t->written + t->held < t->range.count)
        memset(data, 0, count * t->layout.bytes);
    t->written = t->writing;
    return KF_OK;
}

/* A round scatters as many keys as the buckets hold, and then each shard takes those of all threads at once.
 */
static uint64_t rounds_in(const table *t, uint64_t chunks)
{
    double keys = (double)(t->input->totals.keys >> t->spec.shard_bits) / (double)t->plan.circle;
    double held = ROUND_FILL * (double)t->plan.bucket_bytes / sizeof(uint64_t);
    uint64_t most = chunks / LEAST_CHUNKS_PER_THREAD / t->context->threads;
    return held > 0 && most > 1 ? KF_MIN((uint64_t)(keys / held) + 1, most) : 1;
}

static uint64_t shards_in_groups(const table *t, uint64_t groups)
{
    return KF_MIN(groups * t->plan.group, t->range.count);
}

static kf_status take_step(table *t, uint64_t step, kf_share share, kf_error *err)
{
    uint64_t circle = t->plan.circle, complete = step + 1 - KF_MIN(step + 1, circle);
    /* NOLINTNEXTLINE(clang-analyzer-core.DivideZero): a circle has at least one step. */
    uint64_t all = kf_store_chunks(t->input->store), first = all * (step % circle) / circle;
    uint64_t chunks = all * (step % circle + 1) / circle - first, rounds = rounds_in(t, chunks);
    t->filling = shards_in_groups(t, complete);
    kf_shard_range filling = {t->range.first + t->filling, shards_in_groups(t, step + 1) - t->filling};
    kf_scatter_aim(t->scatter, filling);
    uint64_t written = t->written;
    for (uint64_t round = 0; round < rounds; round++) {
        t->writing = written + (t->filling - written) * (round + 1) / rounds;
        t->finishing =
            t->saver && round + 1 == rounds && step + 1 >= circle ? shards_in_groups(t, complete + 1) : 0;
        kf_pass pass = {t->scatter,
                        first + chunks * round / rounds,
                        first + chunks * (round + 1) / rounds,
                        kf_share_of(share, round, rounds),
                        t->writing > t->written ? write_shards : NULL,
                        t};
        KF_TRY(kf_store_scatter(t->input->store, &pass, err));
        KF_TRY(kf_run_each(t->context, filling.count, flush_shard, t, err));
    }
    return KF_OK;
}

static void release(table *t)
{
    kf_pages_free(t->memory, t->held * t->layout.bytes);
    kf_scatter_free(t->scatter);
    t->memory = NULL;
    t->scatter = NULL;
}

static kf_status allocate(table *t, kf_error *err)
{
    t->held = shards_in_groups(t, t->plan.circle + t->plan.overlapped);
    t->memory = kf_pages_alloc(t->held * t->layout.bytes);
    if (!t->memory)
        return kf_fail_memory(err);
    return kf_scatter_create(&t->scatter, t->context->threads, t->spec.shard_bits,
                             shards_in_groups(t, t->plan.circle), t->plan.bucket_bytes, insert_keys, t, err);
}

/* Every part of a build does this, even one without the shard, so that their headers agree. */
static kf_status fit_only_shard(table *t, kf_error *err)
{
    t->range = (kf_shard_range){0, 1};
    t->plan = (plan){.group = 1, .circle = 1};
    for (;;) {
        KF_TRY(allocate(t, err));
        KF_TRY(take_step(t, 0, KF_ALL_OF("indexing"), err));
        kf_shard shard = shard_of(t, 0);
        kf_shard_stats stats;
        t->ops->measure(&t->spec, &shard, &stats);
        if (stats.fpr <= RATE_MARGIN * t->spec.fpr)
            return KF_OK;
        release(t);
        for (; t->layout.bytes == shard.bytes; t->ops->layout(&t->spec, &t->layout))
            t->spec.capacity += t->spec.capacity / GROWTH_STEPS + 1;
    }
}

static plan make_plan(const table *t, const kf_budget *budget)
{
    /* With several keys to a cache line in each flush, a line is fetched from memory once for all of them. */
    uint64_t shards = t->range.count, bytes = t->layout.bytes,
             bucket_bytes = KF_MIN(bytes, MOST_BUCKET_BYTES);
    uint64_t fitting = budget->group_bytes / (CIRCLE_STEPS * (bytes + bucket_bytes) + bytes);
    bool small = shards * (bytes + bucket_bytes / 2) <= KF_MIN(budget->group_bytes, KF_SMALL_GROUP_BYTES);
    if (small && shards >= GROUPS && t->context->threads > 1)
        return (plan){kf_div_up(shards, SMALL_GROUPS), SMALL_GROUPS, true, bucket_bytes / 2};
    if (!small && shards >= GROUPS && t->context->threads > 1 && fitting * MOST_GROUPS >= shards) {
        uint64_t groups = kf_div_up(shards, KF_MIN(fitting, KF_MAX_GROUP / CIRCLE_STEPS));
        return (plan){kf_div_up(shards, KF_MAX(groups, GROUPS)), CIRCLE_STEPS, true, bucket_bytes};
    }
    /* With one thread or little memory, fewer passes save more time than overlapping the writes would. */
    enum { PASSES = 2 };
    bucket_bytes = bytes + bucket_bytes / 2 <= budget->group_bytes ? bucket_bytes / 2 : 0;
    return (plan){kf_budget_group(budget, shards, bytes + bucket_bytes, PASSES), 1, false, bucket_bytes};
}

static kf_status fill_and_write(table *t, kf_error *err)
{
    double hashing = HASHING_SHARE * (double)((uint64_t)1 << t->spec.shard_bits), done = 0;
    uint64_t steps = kf_div_up(t->range.count, t->plan.group) + t->plan.circle - 1;
    double all = (double)steps * hashing + (double)(t->plan.circle * t->range.count + t->plan.group);
    KF_TRY(allocate(t, err));
    for (uint64_t step = 0; step < steps; step++) {
        uint64_t complete = step + 1 - KF_MIN(step + 1, t->plan.circle);
        double work = hashing + (double)(shards_in_groups(t, step + 1) - shards_in_groups(t, complete));
        KF_TRY(take_step(t, step, (kf_share){"indexing", done / all, (done + work) / all}, err));
        done += work;
        t->writing = t->finishing;
        if (!t->plan.overlapped || step + 1 == steps)
            KF_TRY(write_shards(t, err));
    }
    return KF_OK;
}

static kf_status fill_table(table *t, kf_saver *saver, kf_header *header, bool may_grow,
                            const kf_budget *budget, kf_error *err)
{
    bool fitted = may_grow && header->shard_bits == 0;
    if (fitted)
        KF_TRY(fit_only_shard(t, err));
    header->planned_keys = t->spec.capacity;
    KF_TRY(kf_saver_begin(saver, header, err));
    t->saver = saver;
    t->range = kf_header_shards(header);
    if (t->range.count == 0)
        return KF_OK;
    if (fitted) {
        kf_shard shard = shard_of(t, 0);
        kf_saver_describe(saver, 0, &shard);
        return kf_saver_add_described(saver, 1, shard.data, err);
    }
    t->plan = make_plan(t, budget);
    return fill_and_write(t, err);
}

kf_status kf_fill_unsorted(kf_saver *saver, kf_header *header, bool may_grow, const kf_input *input,
                           const kf_context *context, const kf_budget *budget, kf_error *err)
{
    table t = {context, input, .spec = kf_header_spec(header, context->cpu)};
    t.ops = kf_filter_ops_for(t.spec.type, t.spec.counts);
    t.ops->layout(&t.spec, &t.layout);
    kf_status status = fill_table(&t, saver, header, may_grow, budget, err);
    release(&t);
    return status;
}
