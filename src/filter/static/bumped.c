/* Builds a bumped ribbon: decides what is bumped, layer by layer, and how wide the buckets are. */
#include "filter/static/bumped.h"

#include <math.h>

enum {
    KEYS_PER_BUCKET = 135,
    LAST_KEYS_PER_BUCKET = 120, /* In the last layer, which must bump nothing. */
    FEW_KEYS = 256,             /* A layer of so few keys is made the last. */
    BUMP_ALL = 3,
    /* An equation is reduced by about half of those that wait for a slot before it. Bumping keeps their
     * number to this, which is quicker than going on until one fails, and wastes few more slots. */
    MOST_WAITING = 36,
    MOST_BUCKETS = 1 << 24,
    ROWS = 4 * KF_BUCKET_SLOTS, /* A bucket with more is bumped whole. */
};

/* This keeps a measured rate below the one asked for, unless that is one which whole bits give. */
#define RATE_MARGIN 0.995

typedef struct {
    const kf_solver_kernels *kernels;
    kf_ribbon_shape *shape;
    kf_buffer *pivots;
    kf_buffer codes;    /* A byte per bucket. */
    kf_buffer bumped;   /* kf_ribbon_row */
    kf_buffer sorted;   /* The rows of a later layer, and then a count for each of its slots. */
    uint64_t next_free; /* The slot that the next equation would get, if each took the first free one. */
} solver;

/* Whether at most MOST_WAITING equations ever wait for a slot. If so, moves `*next_free` past the rows. */
static bool few_wait(const kf_ribbon_row *rows, size_t count, uint64_t *next_free)
{
    uint64_t next = *next_free, most = 0;
    for (size_t i = 0; i < count; i++) {
        next = KF_MAX(next, rows[i].start) + 1;
        most = KF_MAX(most, next - rows[i].start);
    }
    if (most <= MOST_WAITING)
        *next_free = next;
    return most <= MOST_WAITING;
}

/* Takes as many of a bucket's rows as it can, which are in order, and bumps the others. */
static kf_status solve_bucket(solver *s, const kf_ribbon_row *rows, size_t count, kf_error *err)
{
    uint32_t placed[ROWS];
    size_t first = 0;
    uint8_t code = 0;
    for (; code < (uint8_t)BUMP_ALL; code++) {
        while (first < count && rows[first].start % KF_BUCKET_SLOTS < kf_bump_threshold(code))
            first++;
        uint64_t next_free = s->next_free;
        if (few_wait(rows + first, count - first, &next_free) &&
            s->kernels->eliminate(rows + first, count - first, (kf_pivot *)s->pivots->data, placed)) {
            s->next_free = next_free;
            break;
        }
    }
    KF_TRY(kf_buffer_append(&s->codes, &code, 1, err));
    return kf_buffer_append(&s->bumped, rows, (code < BUMP_ALL ? first : count) * sizeof *rows, err);
}

/* Makes room for a layer's pivots, and returns its first slot. */
static kf_status open_layer(solver *s, unsigned layer, uint64_t buckets, uint32_t *first_slot, kf_error *err)
{
    if (s->codes.size + buckets > MOST_BUCKETS)
        return kf_fail(err, KF_ERR_MEMORY, "a shard of a static index holds fewer than 2^31 keys");
    s->shape->buckets[layer] = (uint32_t)buckets;
    *first_slot = (uint32_t)s->codes.size * KF_BUCKET_SLOTS;
    size_t more =
        ((s->codes.size + buckets) * KF_BUCKET_SLOTS + KF_SPAN_GROUPS * KF_GROUP_SLOTS) * sizeof(kf_pivot) -
        s->pivots->size;
    KF_TRY(kf_buffer_reserve(s->pivots, more, err));
    memset(s->pivots->data + s->pivots->size, 0, more);
    s->pivots->size += more;
    return KF_OK;
}

/* The hashes are in order already, so their rows are made a bucket at a time. */
static kf_status solve_first_layer(solver *s, const kf_ribbon_keys *keys, kf_error *err)
{
    uint64_t buckets = keys->size / KEYS_PER_BUCKET + 1;
    uint32_t first_slot;
    KF_TRY(open_layer(s, 0, buckets, &first_slot, err));
    for (size_t bucket = 0, done = 0; bucket < buckets; bucket++) {
        kf_ribbon_row rows[ROWS];
        size_t count = 0;
        bool crowded = false;
        for (; done < keys->size; done++) {
            uint64_t key = keys->hashes[done] << keys->shard_bits, start = kf_ribbon_start(key, buckets);
            if (start / KF_BUCKET_SLOTS > bucket)
                break;
            if (done > 0 && keys->hashes[done] == keys->hashes[done - 1])
                continue;
            s->shape->keys++;
            if (count == ROWS) {
                KF_TRY(kf_buffer_append(&s->bumped, rows, sizeof rows, err));
                crowded = true;
                count = 0;
            }
            rows[count++] = (kf_ribbon_row){key, (uint32_t)start, keys->numbers ? keys->numbers[done] : 0};
        }
        if (crowded) {
            KF_TRY(kf_buffer_append(&s->bumped, rows, count * sizeof *rows, err));
            KF_TRY(kf_buffer_append(&s->codes, &(uint8_t){BUMP_ALL}, 1, err));
        } else {
            KF_TRY(solve_bucket(s, rows, count, err));
        }
    }
    return KF_OK;
}

/* Hashes the bumped rows again, and sorts them by their start with one counting pass. */
static kf_status solve_later_layer(solver *s, unsigned layer, uint64_t buckets, const kf_buffer *bumped,
                                   kf_error *err)
{
    const kf_ribbon_row *old = (const kf_ribbon_row *)bumped->data;
    size_t count = bumped->size / sizeof *old, slots = buckets * KF_BUCKET_SLOTS;
    uint32_t first_slot;
    KF_TRY(open_layer(s, layer, buckets, &first_slot, err));
    KF_TRY(kf_buffer_renew(&s->sorted, bumped->size + (slots + 1) * sizeof(uint32_t), err));
    kf_ribbon_row *rows = (kf_ribbon_row *)s->sorted.data;
    uint32_t *ends = memset(rows + count, 0, (slots + 1) * sizeof *ends);
    for (size_t i = 0; i < count; i++)
        ends[kf_ribbon_start(kf_bumped_key(old[i].key, buckets), buckets) + 1]++;
    for (size_t slot = 1; slot < slots; slot++)
        ends[slot] += ends[slot - 1];
    for (size_t i = 0; i < count; i++) {
        uint64_t key = kf_bumped_key(old[i].key, buckets), start = kf_ribbon_start(key, buckets);
        rows[ends[start]++] = (kf_ribbon_row){key, first_slot + (uint32_t)start, old[i].number};
    }
    for (size_t slot = KF_BUCKET_SLOTS - 1, done = 0; slot < slots;
         done = ends[slot], slot += KF_BUCKET_SLOTS)
        KF_TRY(solve_bucket(s, rows + done, ends[slot] - done, err));
    return KF_OK;
}

/* A try that bumps anything is undone. The next has more buckets, which also changes every equation. */
static kf_status solve_last_layer(solver *s, unsigned layer, const kf_buffer *bumped, kf_error *err)
{
    enum { SHARED_SLOTS = KF_SPAN_GROUPS * KF_GROUP_SLOTS, GROWTH_DIVISOR = 32 };
    kf_pivot shared[SHARED_SLOTS]; /* The layer before reaches into these. */
    size_t codes = s->codes.size, pivots = s->pivots->size;
    uint64_t next_free = s->next_free,
             buckets = bumped->size / sizeof(kf_ribbon_row) / LAST_KEYS_PER_BUCKET + 1;
    memcpy(shared, s->pivots->data + pivots - sizeof shared, sizeof shared);
    for (;; buckets += buckets / GROWTH_DIVISOR + 1) {
        KF_TRY(solve_later_layer(s, layer, buckets, bumped, err));
        if (s->bumped.size == 0)
            return KF_OK;
        s->bumped.size = 0;
        s->codes.size = codes;
        s->pivots->size = pivots;
        s->next_free = next_free;
        memcpy(s->pivots->data + pivots - sizeof shared, shared, sizeof shared);
    }
}

static kf_status solve_layers(solver *s, const kf_ribbon_keys *keys, kf_error *err)
{
    kf_buffer bumped = {0};
    kf_status status = solve_first_layer(s, keys, err);
    for (unsigned layer = 1; status == KF_OK && s->bumped.size > 0; layer++) {
        kf_buffer_swap(&bumped, &s->bumped);
        s->bumped.size = 0;
        size_t count = bumped.size / sizeof(kf_ribbon_row);
        status = layer + 1 == KF_LAYERS || count <= FEW_KEYS
                     ? solve_last_layer(s, layer, &bumped, err)
                     : solve_later_layer(s, layer, count / KEYS_PER_BUCKET + 1, &bumped, err);
    }
    kf_buffer_free(&bumped);
    return status;
}

/* Goes through the buckets, adding up the chance that another key ends in them, until there have been `count`
 * or the next would pass `most`. Returns their number. */
static uint32_t add_up_buckets(const kf_ribbon_shape *shape, const uint8_t *data, uint64_t count, double most,
                               double *sum)
{
    double arriving = 1;
    uint32_t bucket = 0;
    *sum = 0;
    for (unsigned layer = 0; layer < KF_LAYERS && shape->buckets[layer] > 0; layer++) {
        double of_slot = arriving / ((double)shape->buckets[layer] * KF_BUCKET_SLOTS), earlier = *sum;
        uint64_t kept = 0, bumped = 0;
        for (uint64_t end = bucket + shape->buckets[layer]; bucket < end; bucket++) {
            unsigned threshold = kf_bump_threshold(kf_bump_code(data, bucket));
            kept += KF_BUCKET_SLOTS - threshold;
            bumped += threshold;
            if (bucket == count || earlier + of_slot * (double)kept > most)
                return bucket;
            *sum = earlier + of_slot * (double)kept;
        }
        arriving = of_slot * (double)bumped;
    }
    return bucket;
}

double kf_ribbon_rate(const kf_ribbon_shape *shape, const uint8_t *data)
{
    double narrow;
    add_up_buckets(shape, data, shape->narrow_buckets, 1, &narrow);
    return shape->keys ? KF_MIN(ldexp(shape->values, -(int)shape->width) * (1 + narrow), 1) : 0;
}

static kf_status write_ribbon(const solver *s, double fpr, kf_buffer *out, kf_error *err)
{
    kf_ribbon_shape *shape = s->shape;
    for (shape->width = 1; ldexp(shape->values, -(int)shape->width) > fpr;)
        shape->width++;
    kf_ribbon_layout layout = kf_ribbon_layout_of(shape);
    KF_TRY(kf_buffer_reserve(out, layout.end + kf_section_bytes(1, shape->width), err));
    uint8_t *data = memset(out->data + out->size, 0, layout.end + kf_section_bytes(1, shape->width));
    for (size_t bucket = 0; bucket < s->codes.size; bucket++)
        data[bucket / 4] |= (uint8_t)(s->codes.data[bucket] << 2 * (bucket % 4));
    /* A narrow bucket has twice the rate, but must hold every number. */
    double narrow_share = RATE_MARGIN * fpr / ldexp(shape->values, -(int)shape->width) - 1, reached;
    if (shape->width > 1 && shape->values <= (uint64_t)1 << (shape->width - 1))
        shape->narrow_buckets = add_up_buckets(shape, data, UINT64_MAX, narrow_share, &reached);
    if (shape->keys > 0)
        s->kernels->substitute(shape, (const kf_pivot *)s->pivots->data, data);
    out->size += kf_ribbon_layout_of(shape).end;
    return KF_OK;
}

kf_status kf_ribbon_build(kf_cpu cpu, const kf_ribbon_keys *keys, kf_buffer *scratch, kf_ribbon_shape *shape,
                          kf_buffer *out, kf_error *err)
{
    *shape = (kf_ribbon_shape){.values = keys->values};
    solver s = {KF_KERNELS(kf_solvers, cpu), shape, scratch};
    /* Room for all the layers at once, so that it is not moved. */
    KF_TRY(kf_buffer_renew(scratch, (keys->size + keys->size / 16) * sizeof(kf_pivot), err));
    kf_status status = solve_layers(&s, keys, err);
    if (status == KF_OK)
        status = write_ribbon(&s, keys->fpr, out, err);
    kf_buffer_free(&s.codes);
    kf_buffer_free(&s.bumped);
    kf_buffer_free(&s.sorted);
    return status;
}

kf_status kf_ribbon_shard(kf_shard *shard, const kf_ribbon_shape *shape, const kf_buffer *image,
                          kf_error *err)
{
    KF_TRY(kf_shard_alloc(shard, image->size, err));
    memcpy(shard->data, image->data, image->size);
    memcpy(shard->parameters, shape, sizeof *shape);
    return KF_OK;
}

/* The pivots, and a tenth of the keys as rows three times over. Hashes that were crafted to crowd together
 * take more. */
uint64_t kf_ribbon_work_bytes(uint64_t keys)
{
    return keys * (sizeof(kf_pivot) + sizeof(kf_ribbon_row) / 2) + 64 * KF_KIB;
}

bool kf_ribbon_fits(const kf_ribbon_shape *shape, uint64_t bytes)
{
    uint64_t buckets = kf_ribbon_buckets(shape);
    return shape->buckets[0] > 0 && buckets <= MOST_BUCKETS && shape->narrow_buckets <= buckets &&
           shape->width >= 1 + (shape->narrow_buckets > 0) && shape->width <= KF_FINGERPRINT_BITS &&
           shape->values >= 1 && shape->keys <= (buckets + 1) * KF_BUCKET_SLOTS &&
           kf_ribbon_layout_of(shape).end <= bytes;
}
