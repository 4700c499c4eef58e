#include "build/store.h"

#include "base/files/fileio.h"
#include "filter/mix.h"
#include "kmer/sketch.h"
#include "labels/set.h"

#include <stdlib.h>
#include <unistd.h>

/* A chunk is a thread's unit of work. It holds either runs of k-mers, perhaps their labels, and their packed
 * bases, or hashes in order and then perhaps their counts. */
enum { CHUNK_POSITIONS = 1 << 19, CHUNK_KEYS = 1 << 16, HASHES = 1024 };

typedef struct {
    uint32_t start, size;
} stored_run;

typedef struct {
    char *data; /* Null if spilled. */
    uint64_t offset;
    uint32_t bytes, runs, keys;
    uint64_t least, greatest;
} chunk;

typedef struct {
    kf_sketch sketch;
    uint64_t keys, fingerprint;
    kf_buffer chunk, labels;
} adder;

struct kf_store {
    kf_spill *spill;
    kf_kmer_spec kmer;
    const kf_kmer_kernels *kernels;
    bool labelled;
    kf_buffer chunks;
    adder *adders; /* One per worker, until the store is finished. */
};

kf_spill kf_spill_start(const kf_context *context)
{
    return (kf_spill){.context = context, .lock = PTHREAD_MUTEX_INITIALIZER, .fd = -1};
}

kf_status kf_spill_allow(kf_spill *spill, uint64_t room, kf_error *err)
{
    spill->room = room;
    return spill->context->tmp_dir ? kf_scratch_open(spill->context->tmp_dir, &spill->fd, err) : KF_OK;
}

void kf_spill_end(kf_spill *spill)
{
    if (spill->fd >= 0)
        close(spill->fd);
}

kf_status kf_store_create(kf_store **out, kf_spill *spill, kf_kmer_spec kmer, bool labelled, kf_error *err)
{
    kf_store *store = *out = malloc(sizeof *store);
    if (!store)
        return kf_fail_memory(err);
    *store = (kf_store){spill, kmer, KF_KERNELS(kf_kmers, spill->context->cpu), labelled,
                        .adders = calloc(spill->context->threads, sizeof(adder))};
    return store->adders ? KF_OK : kf_fail_memory(err);
}

const kf_context *kf_store_context(const kf_store *store)
{
    return store->spill->context;
}

bool kf_store_is_labelled(const kf_store *store)
{
    return store->labelled;
}

/* With the spill's lock held: finds the chunk a place in memory or on disk, and lists it. */
static kf_status place(kf_store *store, chunk *c, kf_error *err)
{
    kf_spill *spill = store->spill;
    KF_TRY(kf_buffer_reserve(&store->chunks, sizeof *c, err));
    if (c->bytes + KF_SLACK <= spill->room) {
        c->data = malloc(c->bytes + KF_SLACK);
        if (!c->data)
            return kf_fail_memory(err);
        spill->room -= c->bytes + KF_SLACK;
    } else {
        if (spill->fd < 0)
            KF_TRY(kf_scratch_open(spill->context->tmp_dir, &spill->fd, err));
        c->offset = spill->spilled;
        spill->spilled += c->bytes;
    }
    memcpy(store->chunks.data + store->chunks.size, c, sizeof *c);
    store->chunks.size += sizeof *c;
    return KF_OK;
}

static kf_status keep(kf_store *store, chunk c, const kf_buffer *content, kf_error *err)
{
    kf_spill *spill = store->spill;
    c.bytes = (uint32_t)content->size;
    pthread_mutex_lock(&spill->lock);
    kf_status status = place(store, &c, err);
    pthread_mutex_unlock(&spill->lock);
    KF_TRY(status);
    if (!c.data)
        return kf_write_at(spill->fd, kf_scratch_folder(spill->context->tmp_dir), content->data, c.bytes,
                           c.offset, err);
    memcpy(c.data, content->data, c.bytes);
    return KF_OK;
}

/* It may overwrite the hashes. `word` is that of their label, or 0 in a store without labels. */
typedef kf_status hash_taker(const kf_store *store, void *context, uint64_t *hashes, size_t size,
                             uint64_t word, kf_error *err);

static kf_status hash_runs(const kf_store *store, const char *data, uint32_t run_count, hash_taker *take,
                           void *context, kf_error *err)
{
    const stored_run *runs = (const stored_run *)data;
    const uint32_t *labels = (const uint32_t *)(runs + run_count);
    const uint8_t *bases = (const uint8_t *)(labels + (store->labelled ? run_count : 0));
    _Alignas(64) uint64_t hashes[HASHES + KF_HASH_SLACK];
    size_t size = 0;
    for (uint32_t i = 0; i < run_count; i++) {
        uint64_t word = store->labelled ? kf_word_of(labels[i]) : 0;
        bool last_of_label = i + 1 == run_count || (store->labelled && labels[i + 1] != labels[i]);
        for (size_t done = 0; done < runs[i].size;) {
            size_t count = KF_MIN(runs[i].size - done, HASHES - size);
            store->kernels->hash_run(store->kmer, bases, runs[i].start + done, count, hashes + size);
            size += count;
            done += count;
            if (size == HASHES || (last_of_label && done == runs[i].size)) {
                KF_TRY(take(store, context, hashes, size, word, err));
                size = 0;
            }
        }
    }
    return KF_OK;
}

/* The sketch is to count a k-mer once for each block. For block 0, as without labels, this changes nothing.
 */
static uint64_t salt_of(uint64_t word)
{
    return kf_mix(kf_word_block(word));
}

static kf_status count_hashes(const kf_store *store, void *context, uint64_t *hashes, size_t size,
                              uint64_t word, kf_error *err)
{
    (void)err;
    adder *own = context;
    uint64_t sum = 0, salt = salt_of(word);
    for (size_t i = 0; i < size; i++)
        sum += hashes[i];
    for (size_t i = 0; salt && i < size; i++)
        hashes[i] ^= salt;
    own->fingerprint += sum * (kf_mix(word) | 1);
    own->keys += size;
    kf_sketch_add(&own->sketch, store->spill->context->cpu, hashes, size);
    return KF_OK;
}

kf_status kf_store_add_packed(kf_store *store, const kf_packed *packed, const uint32_t *labels,
                              unsigned worker, kf_error *err)
{
    adder *own = &store->adders[worker];
    size_t sequence = 0;
    for (uint64_t start = 0; start < packed->positions; start += CHUNK_POSITIONS) {
        uint64_t at = start, end = KF_MIN(start + CHUNK_POSITIONS + store->kmer.k - 1, packed->positions);
        own->chunk.size = own->labels.size = 0;
        for (kf_run run; kf_next_run(packed, store->kmer.k, &at, end, &run);) {
            stored_run stored = {(uint32_t)(run.start - start), (uint32_t)(run.end - run.start)};
            KF_TRY(kf_buffer_append(&own->chunk, &stored, sizeof stored, err));
            while (labels && packed->spans[sequence].end <= run.start)
                sequence++;
            if (labels)
                KF_TRY(kf_buffer_append(&own->labels, &labels[sequence], sizeof *labels, err));
        }
        chunk c = {.runs = (uint32_t)(own->chunk.size / sizeof(stored_run)), .greatest = UINT64_MAX};
        if (c.runs == 0)
            continue;
        KF_TRY(kf_buffer_append(&own->chunk, own->labels.data, own->labels.size, err));
        KF_TRY(kf_buffer_append(&own->chunk, packed->bases + start / 4, kf_div_up(end - start, 4), err));
        KF_TRY(hash_runs(store, own->chunk.data, c.runs, count_hashes, own, err));
        KF_TRY(keep(store, c, &own->chunk, err));
    }
    return KF_OK;
}

kf_status kf_store_add_keys(kf_store *store, const kf_keys *keys, unsigned worker, kf_error *err)
{
    adder *own = &store->adders[worker];
    for (size_t start = 0; start < keys->size; start += CHUNK_KEYS) {
        size_t size = KF_MIN(keys->size - start, CHUNK_KEYS);
        const uint64_t *hashes = keys->hashes + start;
        own->chunk.size = 0;
        KF_TRY(kf_buffer_append(&own->chunk, hashes, size * sizeof *hashes, err));
        if (keys->counts) {
            KF_TRY(kf_buffer_append(&own->chunk, keys->counts + start, size * sizeof *hashes, err));
            for (size_t i = 0; i < size; i++)
                own->fingerprint += hashes[i] * (keys->counts[start + i] - 1);
        }
        KF_TRY(keep(store, (chunk){.keys = (uint32_t)size, .least = hashes[0], .greatest = hashes[size - 1]},
                    &own->chunk, err));
        uint64_t *copies = (uint64_t *)own->chunk.data;
        for (size_t i = 0; store->labelled && keys->counts && i < size; i++)
            copies[i] ^= salt_of(keys->counts[start + i]);
        KF_TRY(count_hashes(store, own, copies, size, 0, err));
    }
    return KF_OK;
}

static void free_adders(kf_store *store)
{
    for (unsigned worker = 0; store->adders && worker < store->spill->context->threads; worker++) {
        kf_buffer_free(&store->adders[worker].chunk);
        kf_buffer_free(&store->adders[worker].labels);
    }
    free(store->adders);
    store->adders = NULL;
}

kf_store_totals kf_store_finish(kf_store *store)
{
    kf_store_totals totals = {0};
    for (unsigned worker = 0; worker < store->spill->context->threads; worker++) {
        const adder *own = &store->adders[worker];
        totals.keys += own->keys;
        totals.fingerprint += own->fingerprint;
        if (worker > 0 && own->keys > 0)
            kf_sketch_merge(&store->adders[0].sketch, &own->sketch);
    }
    totals.distinct = kf_sketch_estimate(&store->adders[0].sketch);
    free_adders(store);
    return totals;
}

uint64_t kf_store_chunks(const kf_store *store)
{
    return store->chunks.size / sizeof(chunk);
}

typedef struct {
    const kf_store *store;
    const kf_pass *pass;
    kf_hash_range range;
    kf_buffer *spilled; /* One per worker. */
    double side_seconds;
} scattering;

typedef struct {
    const scattering *all;
    unsigned worker;
} scatterer;

static kf_status scatter_hashes(const kf_store *store, void *context, uint64_t *hashes, size_t size,
                                uint64_t word, kf_error *err)
{
    const scatterer *own = context;
    size = store->kernels->select(hashes, size, own->all->range.least, own->all->range.greatest);
    return kf_scatter_hashes(own->all->pass->scatter, hashes, size, word, own->worker, err);
}

static kf_status scatter_chunk(const scattering *s, const chunk *c, unsigned worker, kf_error *err)
{
    const kf_spill *spill = s->store->spill;
    if (c->greatest < s->range.least || c->least > s->range.greatest)
        return KF_OK;
    char *data = c->data;
    if (!data) {
        KF_TRY(kf_buffer_renew(&s->spilled[worker], c->bytes, err));
        data = s->spilled[worker].data;
        KF_TRY(kf_read_at(spill->fd, kf_scratch_folder(spill->context->tmp_dir), data, c->bytes, c->offset,
                          err));
    }
    if (c->runs > 0)
        return hash_runs(s->store, data, c->runs, scatter_hashes, &(scatterer){s, worker}, err);
    const uint64_t *hashes = (const uint64_t *)data;
    bool counted = c->bytes > c->keys * sizeof *hashes;
    return kf_scatter_sorted(s->pass->scatter, &(kf_keys){hashes, counted ? hashes + c->keys : NULL, c->keys},
                             worker, err);
}

static kf_status scatter_item(void *argument, size_t item, unsigned worker, kf_error *err)
{
    scattering *s = argument;
    const kf_pass *pass = s->pass;
    const kf_context *context = s->store->spill->context;
    if (pass->side_task && item == 0) {
        double started = kf_profile_clock(context);
        KF_TRY(pass->side_task(pass->argument, err));
        s->side_seconds = kf_profile_clock(context) - started;
        return KF_OK;
    }
    if (pass->side_task)
        item--;
    if (worker == KF_MAIN_WORKER)
        KF_TRY(kf_progress_in(context, pass->share, item, pass->end_chunk - pass->first_chunk, err));
    return scatter_chunk(s, (const chunk *)s->store->chunks.data + pass->first_chunk + item, worker, err);
}

kf_status kf_store_scatter(const kf_store *store, const kf_pass *pass, kf_error *err)
{
    const kf_context *context = store->spill->context;
    scattering s = {store, pass, kf_scatter_range(pass->scatter),
                    calloc(context->threads, sizeof(kf_buffer))};
    if (!s.spilled)
        return kf_fail_memory(err);
    size_t items = pass->end_chunk - pass->first_chunk + (pass->side_task != NULL);
    kf_status status = kf_run_each(context, items, scatter_item, &s, err);
    if (context->profile &&
        items > 1) /* The side task ran beside other work, but no number of threads would shorten it. */
        context->profile->serial += s.side_seconds;
    kf_buffer_array_free(s.spilled, context->threads);
    return status;
}

kf_status kf_store_distribute(const kf_store *store, unsigned shard_bits, kf_shard_range group,
                              uint64_t extra_bytes, kf_share share, kf_key_sink *sink, void *argument,
                              kf_error *err)
{
    const kf_context *context = store->spill->context;
    kf_pass pass = {.end_chunk = kf_store_chunks(store), .share = share};
    kf_status status = kf_scatter_create(&pass.scatter, context->threads, shard_bits, group.count,
                                         extra_bytes, sink, argument, err);
    if (status == KF_OK) {
        kf_scatter_aim(pass.scatter, group);
        status = kf_store_scatter(store, &pass, err);
    }
    if (status == KF_OK)
        status = kf_run_each(context, group.count, kf_scatter_flush, pass.scatter, err);
    kf_scatter_free(pass.scatter);
    return status;
}

void kf_store_free(kf_store *store)
{
    if (!store)
        return;
    const chunk *chunks = (const chunk *)store->chunks.data;
    for (size_t i = 0; i < store->chunks.size / sizeof *chunks; i++)
        free(chunks[i].data);
    kf_buffer_free(&store->chunks);
    free_adders(store);
    free(store);
}
