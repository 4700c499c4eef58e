/* What a screening prepares when it tells labels apart. */
#include "screen/state.h"

#include <stdlib.h>

/* A read has a match, and perhaps a row, for each label of its sets. Batches shrink for sets larger than
 * this. */
enum { USUAL_SET = 256, LEAST_BATCH_BYTES = 4096 };

/* What a batch of such reads takes, for its sets, matches and rows. */
#define BATCH_BYTES (16 * KF_MIB)

/* A base of a long record has a set, and perhaps a place in a sample. */
enum { SET_BYTES = 4, SAMPLE_BYTES = 32 };

static kf_status prepare_breadths(kf_screening *s, kf_error *err)
{
    const kf_screen_options *options = s->options;
    /* NOLINTNEXTLINE(clang-analyzer-optin.portability.UnixAPI): a screening has at least one index. */
    s->breadths = calloc(options->target_count, sizeof *s->breadths);
    if (!s->breadths)
        return kf_fail_memory(err);
    unsigned halvings = KF_MOST_HALVINGS;
    for (size_t i = 0; i < options->target_count; i++) {
        const kf_index *index = options->targets[i].index;
        KF_TRY(kf_breadth_init(&s->breadths[i], kf_kmers_by_label(index), kf_panel_labels(kf_panel_of(index)),
                               kf_false_positive_rate(&index->filter), err));
        s->shared_bytes += s->breadths[i].bytes;
        halvings = KF_MIN(halvings, s->breadths[i].least_halvings);
    }
    s->record_copies += (unsigned)((uint64_t)SAMPLE_BYTES >> halvings);
    return KF_OK;
}

kf_status kf_prepare_labels(kf_screening *s, kf_error *err)
{
    const kf_screen_options *options = s->options;
    if (!kf_finds_leaders(options) && options->settings->format != KF_ROWS_OF_LABELS)
        return KF_OK;
    uint64_t most_matches = 0;
    uint32_t most_labels = 1;
    for (size_t i = 0; i < options->target_count; i++) {
        const kf_labels *labels = &options->targets[i].index->labels;
        most_matches += KF_MAX(labels->largest_set, 1);
        most_labels = KF_MAX(most_labels, labels->count);
    }
    if (most_matches > USUAL_SET)
        s->context.batch_bytes = KF_MAX(s->context.batch_bytes * USUAL_SET / most_matches,
                                        KF_MIN(s->context.batch_bytes, LEAST_BATCH_BYTES));
    uint64_t totals_bytes = s->bins.count * (sizeof(kmerfilt_bin) + sizeof(kf_lead));
    s->shared_bytes += totals_bytes + (options->given->prefix ? KF_LATE_BYTES : 0);
    s->thread_bytes += totals_bytes + kf_sweep_bytes(most_labels) + BATCH_BYTES;
    s->record_copies += SET_BYTES;
    bool reports = kf_wants_rows(options) || (options->job == KMERFILT_CLASSIFY && options->given->summary);
    return reports ? prepare_breadths(s, err) : KF_OK;
}

kf_status kf_filter_to_match(kf_screening *s, const kf_index *index, const kf_filter **filter, kf_error *err)
{
    const kf_screen_options *options = s->options;
    *filter = &index->filter;
    if (options->given->label_count == 0)
        return KF_OK;
    if (index->labels.count == 0)
        return kf_fail(err, KF_ERR_USAGE,
                       "%s: the index has no labels to choose from; build it with " KF_SETTING("labels"),
                       index->path);
    s->chosen = calloc(kf_div_up(index->labels.count, KF_BLOCK_LABELS), sizeof *s->chosen);
    if (!s->chosen)
        return kf_fail_memory(err);
    for (size_t i = 0; i < options->given->label_count; i++) {
        uint32_t label;
        if (!kf_find_label(&index->labels, options->given->labels[i], &label))
            return kf_fail_with_remedy(err, KF_ERR_USAGE, KF_REMEDY_LIST_LABELS,
                                       "%s: no label is named '%.200s'", index->path,
                                       options->given->labels[i]);
        s->chosen[label / KF_BLOCK_LABELS] |= kf_word_members(kf_word_of(label));
    }
    s->view = kf_view_of(kf_panel_of(index), s->chosen, 0);
    *filter = &s->view.filter;
    return KF_OK;
}

void kf_free_labels(kf_screening *s)
{
    for (size_t i = 0; s->breadths && i < s->options->target_count; i++)
        kf_breadth_free(&s->breadths[i]);
    free(s->breadths);
    free(s->chosen);
}
