#include "build/labeller.h"

#include "base/files/fileio.h"
#include "index/index.h"
#include "seqio/endings.h"
#include "seqio/names.h"

#include <inttypes.h>
#include <stdlib.h>

/* A label is joined if an index brought it, and another input has it too. */
typedef enum { FROM_SEQUENCES, FROM_INDEX, JOINED } origin;

const char *kf_table_named_by(const char *how)
{
    return how && strcmp(how, "file") != 0 && strcmp(how, "record") != 0 ? how : NULL;
}

static kf_status name_input(const kf_labeller *labeller, kf_status status, kf_error *err)
{
    if (status != KF_OK)
        kf_error_prefix(err, "%s", kf_is_standard(labeller->path) ? "stdin" : labeller->path);
    return status;
}

static kf_status check_name(const char *name, kf_error *err)
{
    if (!*name)
        return kf_fail(err, KF_ERR_DATA, "an empty name cannot be a label");
    if (strcmp(name, "none") == 0 || strcmp(name, "ambiguous") == 0)
        return kf_fail(
            err, KF_ERR_DATA,
            "'%s' cannot be a label, since it names the bin of reads that have none of their own; rename it",
            name);
    return KF_OK;
}

/* The label of all of the input. The text lasts until the next call. */
static kf_status find_file_label(kf_labeller *labeller, const char **name, kf_error *err)
{
    if (labeller->table.path)
        return kf_label_table_find(&labeller->table, NULL, name, err);
    if (labeller->labelling == KF_BY_RECORD)
        return kf_fail(
            err, KF_ERR_USAGE,
            "an index has no records to name labels after; give " KF_SETTING("labels") " file, or a table");
    if (labeller->labelling == KF_BY_TABLE)
        return kf_fail(
            err, KF_ERR_USAGE,
            "it needs a label, and those of the index were not all named in one way; give " KF_SETTING(
                "labels") " file, record or a table");
    char *stem;
    KF_TRY(kf_stem(&stem, labeller->path, err));
    labeller->name.size = 0;
    kf_status status = kf_buffer_append(&labeller->name, stem, strlen(stem) + 1, err);
    free(stem);
    *name = labeller->name.data;
    return status;
}

kf_status kf_labeller_open(kf_labeller *labeller, const char *path, kf_error *err)
{
    labeller->path = path;
    if (labeller->table.path)
        KF_TRY(kf_label_table_open_file(&labeller->table, path, err));
    if (labeller->by_records)
        return KF_OK;
    const char *name;
    KF_TRY(name_input(labeller, find_file_label(labeller, &name, err), err));
    return name_input(labeller, check_name(name, err), err);
}

kf_status kf_labeller_init(kf_labeller *labeller, const char *how, kf_labelling inherited,
                           const char *const *inputs, size_t count, kf_error *err)
{
    *labeller = (kf_labeller){inherited};
    if (kf_table_named_by(how)) {
        labeller->labelling = KF_BY_TABLE;
        KF_TRY(kf_label_table_read(&labeller->table, how, inputs, count, err));
    } else if (how) {
        labeller->labelling = strcmp(how, "file") == 0 ? KF_BY_FILE : KF_BY_RECORD;
    }
    labeller->by_records = labeller->labelling == KF_BY_RECORD || labeller->table.may_name_records;
    for (size_t i = 0; i < count; i++)
        if (!kf_is_index(inputs[i]))
            KF_TRY(kf_labeller_open(labeller, inputs[i], err));
    return KF_OK;
}

static kf_status add_label(kf_labeller *labeller, const char *name, origin from, uint32_t *label,
                           kf_error *err)
{
    KF_TRY(check_name(name, err));
    KF_TRY(kf_dictionary_add(&labeller->names, name, strlen(name) + 1, label, err));
    if (*label >= KF_MAX_LABELS)
        return kf_fail(err, KF_ERR_DATA,
                       "an index holds at most %d labels; let a table give related sequences one",
                       KF_MAX_LABELS);
    if (*label == labeller->origins.size)
        return kf_buffer_append(&labeller->origins, &(char){(char)from}, 1, err);
    if (from == FROM_INDEX || labeller->origins.data[*label] == FROM_INDEX)
        labeller->origins.data[*label] = JOINED;
    return KF_OK;
}

kf_status kf_label_named(kf_labeller *labeller, const char *name, uint32_t *label, kf_error *err)
{
    return add_label(labeller, name, FROM_INDEX, label, err);
}

/* The text lasts until the next call. */
static kf_status find_name(kf_labeller *labeller, const kf_record *record, const char **name, kf_error *err)
{
    if (!record)
        return find_file_label(labeller, name, err);
    kf_record trimmed = *record; /* Databases that are kept by hand have titles like "> name". */
    for (; trimmed.title_size > 0 && (*trimmed.title == ' ' || *trimmed.title == '\t'); trimmed.title_size--)
        trimmed.title++;
    record = &trimmed;
    size_t size = kf_name_size(record);
    kf_buffer *own = &labeller->name;
    KF_TRY(kf_buffer_renew(own, size + 1, err));
    memcpy(own->data, record->title, size);
    own->data[size] = '\0';
    if (labeller->table.path) {
        /* No row holds a zero byte, so such a record has only its file's label. */
        return kf_label_table_find(&labeller->table, strlen(own->data) < size ? NULL : own->data, name, err);
    }
    *name = own->data;
    if (strlen(*name) < size)
        return kf_fail(err, KF_ERR_DATA, "the name of record '%s' holds a zero byte, so it cannot be a label",
                       kf_show_name(record).text);
    return KF_OK;
}

kf_status kf_label_of(kf_labeller *labeller, const kf_record *record, uint32_t *label, kf_error *err)
{
    const char *name;
    uint32_t known = labeller->names.count;
    KF_TRY(name_input(labeller, find_name(labeller, record, &name, err), err));
    KF_TRY(name_input(labeller, add_label(labeller, name, FROM_SEQUENCES, label, err), err));
    bool repeated = *label < known && !labeller->table.path && labeller->origins.data[*label] != JOINED;
    if (repeated && labeller->repeats++ == 0)
        labeller->first_repeat = *label;
    return KF_OK;
}

void kf_labeller_report(const kf_labeller *labeller, const kf_context *context)
{
    if (labeller->repeats > 0)
        kf_tell(context, KF_NOTE, NULL,
                "%" PRIu64 " of the %s the name of an earlier label, such as '%.200s', and so that label",
                labeller->repeats, labeller->by_records ? "records had" : "files had",
                (const char *)kf_dictionary_at(&labeller->names, labeller->first_repeat));
    kf_label_list joined = {0};
    for (uint32_t label = 0; label < labeller->names.count; label++)
        if (labeller->origins.data[label] == JOINED)
            kf_list_label(&joined, kf_dictionary_at(&labeller->names, label));
    kf_tell_labels(context, "labels of the same name in several inputs were joined", &joined);
    kf_label_table_report(&labeller->table, context);
}

void kf_labeller_free(kf_labeller *labeller)
{
    kf_dictionary_free(&labeller->names);
    kf_label_table_free(&labeller->table);
    kf_buffer_free(&labeller->origins);
    kf_buffer_free(&labeller->name);
}
