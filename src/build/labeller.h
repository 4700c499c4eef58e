/* Gives the sequences of a build their labels, which are numbered as they first come. One thread at a time
 * may call it. */
#pragma once

#include "base/context.h"
#include "build/label_table.h"
#include "labels/labels.h"
#include "seqio/record.h"

/* All zero is empty. */
typedef struct {
    kf_labelling labelling;
    bool by_records;     /* A record's name may decide its label, so records must be read whole. */
    kf_dictionary names; /* With their zero bytes, as the file has them. */
    kf_buffer origins;   /* A byte for each label, which says whether an index brought it. */

    kf_label_table table;  /* Its path is null if there is none. */
    const char *path;      /* Of the input being read. */
    kf_buffer name;        /* Its stem, or the name of its latest record. */
    uint64_t repeats;      /* Files or records that had the name of an earlier one, */
    uint32_t first_repeat; /* and the first such label. */
} kf_labeller;

/* The table that a value of the setting `labels` names, or null. `how` may be null. */
const char *kf_table_named_by(const char *how);

/* Sets the labelling, and refuses what it can before the inputs are read. With a null `how`, it is the
 * `inherited` one of the labelled indexes among them. It is to be freed after a failure too. */
KF_MUST_USE kf_status kf_labeller_init(kf_labeller *labeller, const char *how, kf_labelling inherited,
                                       const char *const *inputs, size_t count, kf_error *err);

/* Before each input that brings no labels of its own. */
KF_MUST_USE kf_status kf_labeller_open(kf_labeller *labeller, const char *path, kf_error *err);

/* The label of a record of that input, or with a null record of all of it. */
KF_MUST_USE kf_status kf_label_of(kf_labeller *labeller, const kf_record *record, uint32_t *label,
                                  kf_error *err);

/* The label of this name, which an index brings. */
KF_MUST_USE kf_status kf_label_named(kf_labeller *labeller, const char *name, uint32_t *label, kf_error *err);

/* After the last input: tells of repeated names, of labels that were joined, and of rows that were not used.
 */
void kf_labeller_report(const kf_labeller *labeller, const kf_context *context);

void kf_labeller_free(kf_labeller *labeller);

enum { KF_LISTED_LABELS = 8 };

/* The first few labels of a note, and how many there are. All zero is empty. The names must outlive it. */
typedef struct {
    uint32_t count;
    const char *names[KF_LISTED_LABELS];
} kf_label_list;

void kf_list_label(kf_label_list *list, const char *name);

/* Tells `text` and then the names, unless there is none. */
void kf_tell_labels(const kf_context *context, const char *text, const kf_label_list *list);
