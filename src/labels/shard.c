#include "labels/shard.h"

#include "base/exactmath.h"
#include "filter/types.h"

#include <stdlib.h>

/* A second ribbon costs its k-mers a second look-up, which is weighed as this many more bits per k-mer. */
#define LOOKUP_BITS 4.0

/* Distinct k-mers, and the numbers of their sets. */
typedef struct {
    uint64_t *hashes;
    uint32_t *numbers;
    size_t size;
} numbered;

/* The numbers are at first those of the dictionary. */
static kf_status find_sets(const kf_keys *keys, kf_buffer *scratch, kf_shard_sets *own, numbered *kmers,
                           kf_error *err)
{
    KF_TRY(kf_buffer_renew(scratch, sizeof(uint64_t) << KF_BLOCK_BITS, err));
    uint64_t *set = (uint64_t *)scratch->data;
    /* Most k-mers have one of a few sets of one word. This cache spares them the dictionary. */
    enum { RECENT_BITS = 9 };
    struct {
        uint64_t word;
        uint32_t entry;
    } recent[1 << RECENT_BITS] = {{0}};
    for (size_t i = 0; i < keys->size; kmers->size++) {
        uint64_t hash = kmers->hashes[kmers->size] = keys->hashes[i];
        size_t words = 0;
        while (i < keys->size && keys->hashes[i] == hash)
            set[words++] = keys->counts[i++];
        set[words - 1] |= KF_LAST_WORD;
        size_t slot = kf_top_bits(set[0] * KF_MIX_MULTIPLIER, RECENT_BITS);
        if (words > 1 || recent[slot].word != set[0]) {
            recent[slot].word = set[0];
            KF_TRY(kf_dictionary_add(&own->sets, set, words * sizeof *set, &recent[slot].entry, err));
        }
        kmers->numbers[kmers->size] = recent[slot].entry;
    }
    return KF_OK;
}

static int by_falling_kmers(const void *a, const void *b)
{
    const kf_counted_set *x = a, *y = b;
    if (x->kmers != y->kmers)
        return x->kmers < y->kmers ? 1 : -1;
    return (x->entry > y->entry) - (x->entry < y->entry);
}

static kf_status number_by_frequency(kf_buffer *scratch, kf_shard_sets *own, const numbered *kmers,
                                     kf_error *err)
{
    uint32_t count = own->record.sets = own->record.frequent = own->sets.count;
    KF_TRY(kf_buffer_renew(&own->by_number, count * sizeof(kf_counted_set), err));
    KF_TRY(kf_buffer_renew(scratch, count * sizeof(uint32_t), err));
    kf_counted_set *sets = (kf_counted_set *)own->by_number.data;
    uint32_t *number_of = (uint32_t *)scratch->data;
    for (uint32_t entry = 0; entry < count; entry++)
        sets[entry] = (kf_counted_set){entry};
    for (size_t i = 0; i < kmers->size; i++)
        sets[kmers->numbers[i]].kmers++;
    qsort(sets, count, sizeof *sets, by_falling_kmers);
    for (uint32_t number = 0; number < count; number++)
        number_of[sets[number].entry] = number;
    for (size_t i = 0; i < kmers->size; i++)
        kmers->numbers[i] = number_of[kmers->numbers[i]];
    return KF_OK;
}

/* A ribbon without fingerprints takes whole bits. */
static unsigned bits_for(uint32_t values)
{
    return values > 1 ? 32 - (unsigned)__builtin_clz(values - 1) : 1;
}

/* The first ribbon takes log2 of its values for every k-mer, beside what the rate costs. */
static uint32_t choose_frequent(const kf_shard_sets *own, size_t kmers)
{
    const kf_counted_set *sets = (const kf_counted_set *)own->by_number.data;
    uint32_t count = own->record.sets, best = count;
    double least = kf_log(KF_MAX(count, 1)) / KF_LN2;
    size_t rare = kmers;
    for (uint32_t frequent = 1; frequent < count; frequent++) {
        rare -= sets[frequent - 1].kmers;
        double first_bits = kf_log(frequent + 1) / KF_LN2;
        double bits = first_bits + (double)rare / (double)kmers * (bits_for(count - frequent) + LOOKUP_BITS);
        if (first_bits >= least)
            break;
        if (bits < least) {
            least = bits;
            best = frequent;
        }
    }
    return best;
}

static kf_status solve_ribbons(const kf_filter_spec *spec, const numbered *kmers, kf_buffer *scratch,
                               kf_label_shard *record, kf_ribbon_shape *first, kf_buffer *image,
                               kf_error *err)
{
    uint32_t frequent = record->frequent, *capped = kmers->numbers + kmers->size;
    for (size_t i = 0; i < kmers->size; i++)
        capped[i] = KF_MIN(kmers->numbers[i], frequent);
    kf_ribbon_keys keys = {
        kmers->hashes, capped, kmers->size, spec->shard_bits, KF_MAX(frequent + (frequent < record->sets), 1),
        spec->fpr};
    KF_TRY(kf_ribbon_build(spec->cpu, &keys, scratch, first, image, err));
    if (frequent == record->sets)
        return KF_OK;
    keys = (kf_ribbon_keys){kmers->hashes, capped, 0, spec->shard_bits, record->sets - frequent, .fpr = 1};
    for (size_t i = 0; i < kmers->size; i++) {
        kmers->hashes[keys.size] = kmers->hashes[i];
        capped[keys.size] = kmers->numbers[i] - frequent;
        keys.size += kmers->numbers[i] >= frequent;
    }
    return kf_ribbon_build(spec->cpu, &keys, scratch, &record->rare, image, err);
}

static kf_status build_static(const kf_filter_spec *spec, const numbered *kmers, kf_buffer *scratch,
                              kf_shard *shard, kf_shard_sets *own, kf_error *err)
{
    kf_ribbon_shape shape;
    kf_buffer image = {0};
    own->record.frequent = choose_frequent(own, kmers->size);
    kf_status status = solve_ribbons(spec, kmers, scratch, &own->record, &shape, &image, err);
    if (status == KF_OK)
        status = kf_ribbon_shard(shard, &shape, &image, err);
    kf_buffer_free(&image);
    return status;
}

/* A set's number is stored as a count, plus 1 because a count is never 0. */
static kf_status build_exact(const kf_filter_spec *spec, const numbered *kmers, kf_buffer *scratch,
                             kf_shard *shard, kf_error *err)
{
    uint64_t *counts = malloc((kmers->size + 1) * sizeof *counts);
    if (!counts)
        return kf_fail_memory(err);
    for (size_t i = 0; i < kmers->size; i++)
        counts[i] = (uint64_t)kmers->numbers[i] + 1;
    kf_status status = kf_filter_ops_for(spec->type, false)
                           ->build(spec, &(kf_keys){kmers->hashes, counts, kmers->size}, scratch, shard, err);
    free(counts);
    return status;
}

kf_status kf_build_labelled_shard(const kf_filter_spec *spec, const kf_keys *keys, kf_buffer *scratch,
                                  kf_shard *shard, kf_shard_sets *sets, kf_error *err)
{
    /* The numbers have room to be held twice. */
    uint64_t *memory = malloc((keys->size + 1) * (sizeof(uint64_t) + 2 * sizeof(uint32_t)));
    if (!memory)
        return kf_fail_memory(err);
    numbered kmers = {memory, (uint32_t *)(memory + keys->size)};
    kf_status status = find_sets(keys, scratch, sets, &kmers, err);
    if (status == KF_OK)
        status = number_by_frequency(scratch, sets, &kmers, err);
    if (status == KF_OK)
        status = spec->type == KMERFILT_STATIC ? build_static(spec, &kmers, scratch, shard, sets, err)
                                               : build_exact(spec, &kmers, scratch, shard, err);
    free(memory);
    return status;
}

uint64_t kf_labelled_work_bytes(uint64_t keys)
{
    /* The k-mers, their counts or wider slots, and a set of its own for each. */
    enum { BYTES_PER_KEY = 16 + 16 + 48 };
    return keys * BYTES_PER_KEY;
}

void kf_shard_sets_free(kf_shard_sets *sets)
{
    kf_dictionary_free(&sets->sets);
    kf_buffer_free(&sets->by_number);
    *sets = (kf_shard_sets){0};
}
