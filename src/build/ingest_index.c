/* Reads the k-mers of an exact index into a store. */
#include "build/ingest.h"

#include <stdlib.h>

/* Labelled keys go to the store about so many at a time. */
enum { PIECE_KEYS = 1 << 16 };

typedef struct {
    kf_buffer hashes, counts; /* As the shard lists them. */
    kf_buffer words, ends;    /* The shard's sets in the store's labels, and where each ends. */
    kf_buffer piece_hashes, piece_words;
} workspace;

typedef struct {
    kf_store *store;
    const kf_index *index;
    uint32_t *labels; /* The store's number for each of the index's labels, or for all of it; or null. */
    workspace *workspaces;
} lister;

static kf_status translate_set(const lister *l, const uint64_t *set, workspace *own, kf_error *err)
{
    uint64_t word = 0;
    uint32_t label;
    for (kf_set_cursor at = kf_set_start(set); kf_set_next(&at, &label);) {
        uint64_t next = kf_word_of(l->labels[label]);
        if (word && kf_word_block(word) != kf_word_block(next)) {
            KF_TRY(kf_buffer_append(&own->words, &word, sizeof word, err));
            word = 0;
        }
        word |= next;
    }
    KF_TRY(kf_buffer_append(&own->words, &word, word ? sizeof word : 0, err));
    return kf_buffer_append(&own->ends, &own->words.size, sizeof(size_t), err);
}

/* Afterwards, the words of set n lie between ends[n] and ends[n + 1]. */
static kf_status translate_sets(const lister *l, uint64_t shard, workspace *own, kf_error *err)
{
    const kf_labels *labels = &l->index->labels;
    own->words.size = own->ends.size = 0;
    KF_TRY(kf_buffer_append(&own->ends, &own->words.size, sizeof(size_t), err));
    if (labels->count == 0)
        return translate_set(l, &(uint64_t){kf_word_of(0) | KF_LAST_WORD}, own, err);
    for (uint32_t number = 0; number < labels->shards[shard].sets; number++)
        KF_TRY(
            translate_set(l, labels->sets + kf_mapped_set(labels, &labels->shards[shard], number), own, err));
    return KF_OK;
}

static kf_status add_labelled(const lister *l, workspace *own, size_t size, unsigned worker, kf_error *err)
{
    const uint64_t *hashes = (const uint64_t *)own->hashes.data, *counts = (const uint64_t *)own->counts.data;
    const size_t *ends = (const size_t *)own->ends.data, sets = own->ends.size / sizeof *ends - 1;
    own->piece_hashes.size = own->piece_words.size = 0;
    for (size_t i = 0; i < size; i++) {
        uint64_t number = l->index->labels.count ? counts[i] - 1 : 0;
        if (number >= sets)
            return kf_fail(err, KF_ERR_DATA, "%s: the index is corrupt: a k-mer has no set of labels",
                           l->index->path);
        KF_TRY(kf_buffer_append(&own->piece_words, own->words.data + ends[number],
                                ends[number + 1] - ends[number], err));
        while (own->piece_hashes.size < own->piece_words.size)
            KF_TRY(kf_buffer_append(&own->piece_hashes, &hashes[i], sizeof *hashes, err));
        kf_keys piece = {(const uint64_t *)own->piece_hashes.data, (const uint64_t *)own->piece_words.data,
                         own->piece_words.size / sizeof(uint64_t)};
        if (piece.size >= PIECE_KEYS || i + 1 == size) {
            KF_TRY(kf_store_add_keys(l->store, &piece, worker, err));
            own->piece_hashes.size = own->piece_words.size = 0;
        }
    }
    return KF_OK;
}

static kf_status add_shard(void *context, size_t number, unsigned worker, kf_error *err)
{
    const lister *l = context;
    workspace *own = &l->workspaces[worker];
    KF_TRY(kf_index_list_shard(l->index, number, &own->hashes, &own->counts, err));
    kf_keys keys = {(const uint64_t *)own->hashes.data,
                    l->index->filter.spec.counts ? (const uint64_t *)own->counts.data : NULL,
                    own->hashes.size / sizeof(uint64_t)};
    if (!l->labels)
        return kf_store_add_keys(l->store, &keys, worker, err);
    KF_TRY(translate_sets(l, number, own, err));
    return add_labelled(l, own, keys.size, worker, err);
}

static kf_status number_labels(lister *l, kf_labeller *labeller, kf_error *err)
{
    const kf_labels *labels = &l->index->labels;
    l->labels = calloc(labels->count + 1, sizeof *l->labels);
    if (!l->labels)
        return kf_fail_memory(err);
    for (uint32_t label = 0; label < labels->count; label++)
        KF_TRY(kf_label_named(labeller, labels->names[label], &l->labels[label], err));
    if (labels->count > 0)
        return KF_OK;
    KF_TRY(kf_labeller_open(labeller, l->index->path, err));
    return kf_label_of(labeller, NULL, l->labels, err);
}

kf_status kf_ingest_index(kf_store *store, const kf_index *index, const kf_budget *budget,
                          kf_labeller *labeller, kf_error *err)
{
    /* A shard and its listed keys take the place of the group, which is not there yet. */
    kf_context fewer = *kf_store_context(store);
    enum { LISTED_KEY_BYTES = 24 }; /* A hash and a count, in buffers that may have grown by half. */
    uint64_t shard_bytes =
        (index->header.file_bytes + LISTED_KEY_BYTES * index->stats.keys) / index->range.count;
    fewer.threads = (unsigned)KF_MAX(1, KF_MIN(fewer.threads, budget->group_bytes / shard_bytes));
    lister l = {store, index, .workspaces = calloc(fewer.threads, sizeof(workspace))};
    if (!l.workspaces)
        return kf_fail_memory(err);
    kf_status status = labeller ? number_labels(&l, labeller, err) : KF_OK;
    if (status == KF_OK)
        status = kf_run_each(&fewer, index->range.count, add_shard, &l, err);
    for (workspace *own = l.workspaces; own < l.workspaces + fewer.threads; own++) {
        kf_buffer *buffers[] = {&own->hashes, &own->counts,       &own->words,
                                &own->ends,   &own->piece_hashes, &own->piece_words};
        for (size_t i = 0; i < KF_COUNT_OF(buffers); i++)
            kf_buffer_free(buffers[i]);
    }
    free(l.workspaces);
    free(l.labels);
    return status;
}
