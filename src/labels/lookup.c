#include "labels/lookup.h"

enum { CHUNK = 2048, ONLY_LABEL_SET = 1 };

const uint64_t *kf_panel_sets(kf_panel panel)
{
    static const uint64_t unlabelled[] = {[KF_EMPTY_SET] = KF_LAST_WORD, [ONLY_LABEL_SET] = KF_LAST_WORD | 1};
    return panel.labels->count ? panel.labels->sets : unlabelled;
}

/* `listed` has the places of the k-mers whose sets the second ribbons tell. */
static void find_rare_sets(kf_panel panel, const uint64_t *hashes, uint16_t *listed, size_t count,
                           uint32_t *sets)
{
    const kf_filter *filter = panel.filter;
    const kf_label_shard *records = panel.labels->shards;
    unsigned shard_bits = filter->spec.shard_bits;
    kf_ribbon ribbons[CHUNK];
    uint64_t rare[CHUNK];
    size_t size = 0;
    for (size_t i = 0; i < count; i++) {
        uint64_t hash = hashes[listed[i]], number = kf_top_bits(hash, shard_bits);
        const kf_shard *shard = &filter->shards[number];
        if (records[number].frequent == records[number].sets) /* Only in a damaged file. */
            continue;
        ribbons[size] =
            (kf_ribbon){&records[number].rare,
                        shard->data + kf_ribbon_layout_of((const kf_ribbon_shape *)shard->parameters).end};
        rare[size] = hash;
        listed[size++] = listed[i];
    }
    if (size == 0)
        return;
    uint32_t numbers[CHUNK];
    KF_KERNELS(kf_ribbons, filter->spec.cpu)->look_up(ribbons, rare, size, shard_bits, numbers);
    for (size_t i = 0; i < size; i++) {
        const kf_label_shard *record = &records[kf_top_bits(rare[i], shard_bits)];
        sets[listed[i]] = kf_mapped_set(panel.labels, record, (uint64_t)record->frequent + numbers[i]);
    }
}

static void look_up_chunk(kf_panel panel, const uint64_t *hashes, size_t size, uint32_t *sets)
{
    const kf_filter *filter = panel.filter;
    if (panel.labels->count == 0) {
        uint8_t hits[CHUNK];
        filter->ops->contains(filter, hashes, size, hits);
        for (size_t i = 0; i < size; i++)
            sets[i] = hits[i] ? ONLY_LABEL_SET : KF_EMPTY_SET;
        return;
    }
    if (filter->spec.type == KMERFILT_STATIC) {
        KF_KERNELS(kf_ribbons, filter->spec.cpu)->numbers(filter, hashes, size, sets);
    } else {
        uint64_t counts[CHUNK];
        filter->ops->count(filter, hashes, size, counts);
        for (size_t i = 0; i < size; i++)
            sets[i] = (uint32_t)(counts[i] - 1);
    }
    const kf_labels labels = *panel.labels; /* Stores to `sets` cannot change a copy. */
    unsigned shard_bits = filter->spec.shard_bits;
    uint16_t listed[CHUNK];
    size_t count = 0;
    for (size_t i = 0; i < size; i++) {
        const kf_label_shard *record = &labels.shards[kf_top_bits(hashes[i], shard_bits)];
        listed[count] = (uint16_t)i;
        count += sets[i] == record->frequent;
        sets[i] = kf_mapped_set(&labels, record, sets[i]);
    }
    find_rare_sets(panel, hashes, listed, count, sets);
}

void kf_look_up_sets(kf_panel panel, const uint64_t *hashes, size_t size, uint32_t *sets)
{
    panel.filter = kf_fastest(panel.filter);
    for (size_t done = 0; done < size; done += CHUNK)
        look_up_chunk(panel, hashes + done, KF_MIN(size - done, CHUNK), sets + done);
}

static bool is_in_view(const kf_label_view *view, const uint64_t *set)
{
    if (!view->chosen)
        return kf_set_has(set, view->only);
    while (!(view->chosen[kf_word_block(*set)] & *set))
        if (*set++ & KF_LAST_WORD)
            return false;
    return true;
}

static void view_contains(const kf_filter *filter, const uint64_t *hashes, size_t size, uint8_t *hits)
{
    const kf_label_view *view = (const kf_label_view *)filter;
    const uint64_t *words = kf_panel_sets(view->panel);
    for (size_t done = 0; done < size; done += CHUNK) {
        uint32_t sets[CHUNK];
        size_t count = KF_MIN(size - done, CHUNK);
        look_up_chunk(view->panel, hashes + done, count, sets);
        for (size_t i = 0; i < count; i++)
            hits[done + i] = is_in_view(view, words + sets[i]);
    }
}

kf_label_view kf_view_of(kf_panel panel, const uint64_t *chosen, uint32_t only)
{
    static const kf_filter_ops approximate = {.contains = view_contains},
                               exact = {.exact = true, .contains = view_contains};
    return (kf_label_view){
        {panel.filter->ops->exact ? &exact : &approximate, panel.filter->spec}, panel, chosen, only};
}
