#include "build/budget.h"

#include "base/limits/fit.h"
#include "base/limits/resources.h"
#include "build/store.h"
#include "build/tally.h"
#include "labels/shard.h"

/* A thread's batches while reading, its sketch, and its buckets while scattering. */
#define THREAD_BYTES (12 * KF_MIB)

/* Reading needs this much of the group's memory for a decoder and a long record. */
#define LEAST_GROUP_BYTES (12 * KF_MIB)

/* Labels get this much, and a third of the spare memory. */
#define LEAST_LABEL_BYTES (16 * KF_MIB)

/* The fullest that a shard gets, allowing for the sketch's error. */
#define SHARD_KEYS (KF_SHARD_KEYS + KF_SHARD_KEYS / 32)

/* The largest record is held as text, as letters and packed, each in a buffer that grows by half. */
enum { RECORD_COPIES = 6 };

/* A group has at least this many shards for each thread, so that two seldom want the same one. */
enum { LEAST_SHARDS_PER_THREAD = 4 };

/* The memory that a thread needs to make one shard from sorted keys. It is none for a type whose shards are
 * filled in place, in the group's memory. */
static uint64_t shard_making_bytes(const kf_filter_ops *ops, uint64_t work_bytes, kf_needs needs)
{
    enum { UPDATE_COPIES = 3 }; /* See kf_work_bytes. */
    if (needs.updating)
        return UPDATE_COPIES * work_bytes;
    return ops->sorted ? work_bytes : 0;
}

/* Shares out the memory beyond the least. Further threads may take half of it, the input a quarter of what
 * then remains, and the group of shards the rest. */
static void share_out(kf_budget *budget, unsigned threads, uint64_t spare, uint64_t thread_bytes)
{
    budget->threads = (unsigned)KF_MIN(threads, 1 + spare / 2 / thread_bytes);
    spare -= (budget->threads - 1) * thread_bytes;
    budget->store_bytes = spare / 4;
    budget->group_bytes += spare - budget->store_bytes;
}

kf_status kf_budget_plan(kf_budget *budget, const kf_context *context, const kf_filter_spec *spec,
                         kf_needs needs, kf_error *err)
{
    kf_filter_spec one_shard = *spec;
    one_shard.shard_bits = 0;
    one_shard.capacity = SHARD_KEYS;
    const kf_filter_ops *ops = kf_filter_ops_for(spec->type, spec->counts);
    uint64_t work =
        kf_work_bytes(&one_shard, SHARD_KEYS) + (spec->labelled ? kf_labelled_work_bytes(SHARD_KEYS) : 0);
    uint64_t making = shard_making_bytes(ops, work, needs);
    uint64_t thread = THREAD_BYTES + making, group = KF_MAX(making ? 0 : work, LEAST_GROUP_BYTES);
    if (making || needs.selecting) {
        kf_tally_kind kind = kf_tally_kind_for(needs.counting, spec->labelled);
        thread += kf_tally_scratch_bytes(SHARD_KEYS, kind);
        if (spec->labelled && needs.comparing)
            thread += kf_tally_scratch_bytes(SHARD_KEYS, KF_TALLY_KEYS);
        group =
            KF_MAX(group, kf_tally_bytes(SHARD_KEYS, UINT64_MAX, kind) +
                              (needs.comparing ? kf_tally_bytes(SHARD_KEYS, UINT64_MAX, KF_TALLY_KEYS) : 0));
    }
    uint64_t least =
        kf_round_up(KF_FIXED_BYTES + thread + group + (spec->labelled ? LEAST_LABEL_BYTES : 0), KF_MIB);
    KF_TRY(kf_require_memory(context, least, err));

    /* An eighth of what is spare is left to the page cache, which a job's limit counts too. */
    uint64_t spare = (context->max_memory - least) / 8 * 7;

    uint64_t label_share = spec->labelled ? spare / 3 : 0;
    spare -= label_share;

    /* While the input is read, a record may use the group's memory. The limit on it must not depend on the
     * threads, so it follows the least share that they leave the group: three quarters of one half. */
    uint64_t least_group_share = spare / 8 * 3;
    *budget = (kf_budget){.group_bytes = group,
                          .label_bytes = LEAST_LABEL_BYTES + label_share,
                          .max_record = (group + least_group_share) / RECORD_COPIES};

    thread += 2 * making; /* Each further thread may have two finished shards waiting to be written. */
    if (kf_address_space_is_limited()) {
        spare = KF_MIN(spare, kf_spare_address_space(0, least));
        thread += kf_thread_stack_bytes();
    }
    share_out(budget, context->threads, spare, thread);
    return KF_OK;
}

uint64_t kf_budget_group(const kf_budget *budget, uint64_t shards, uint64_t shard_bytes, unsigned passes)
{
    if (shards == 0)
        return 1;
    uint64_t wanted = KF_MAX(kf_div_up(shards, passes), KF_SMALL_GROUP_BYTES / shard_bytes);
    wanted = KF_MAX(wanted, LEAST_SHARDS_PER_THREAD * budget->threads);
    uint64_t fitting = KF_MIN(budget->group_bytes / shard_bytes, KF_MAX_GROUP);
    uint64_t groups = kf_div_up(shards, KF_MAX(1, KF_MIN(wanted, fitting)));
    return kf_div_up(shards, groups); /* Groups of equal size. */
}
