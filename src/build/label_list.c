/* Names labels in a note. */
#include "base/bits.h"
#include "build/labeller.h"

#include <inttypes.h>

/* So that a full list fits a message. */
enum { SHOWN_BYTES = 100 };

void kf_list_label(kf_label_list *list, const char *name)
{
    if (list->count < KF_LISTED_LABELS)
        list->names[list->count] = name;
    list->count++;
}

void kf_tell_labels(const kf_context *context, const char *text, const kf_label_list *list)
{
    if (list->count == 0)
        return;
    kf_error note;
    kf_error_set(&note, "%s", text);
    for (uint32_t i = 0; i < KF_MIN(list->count, KF_LISTED_LABELS); i++)
        kf_error_append(&note, "%s '%.*s'", i == 0 ? ":" : ",", SHOWN_BYTES, list->names[i]);
    if (list->count > KF_LISTED_LABELS)
        kf_error_append(&note, " and %" PRIu32 " more", list->count - KF_LISTED_LABELS);
    kf_note(context, NULL, note.message);
}
