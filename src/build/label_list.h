/* Names labels in a note: the first few, and how many more there are. */
#ifndef KF_BUILD_LABEL_LIST_H
#define KF_BUILD_LABEL_LIST_H

#include "base/context.h"

enum { KF_LISTED_LABELS = 8 };

/* All zero is empty. The names must outlive it. */
typedef struct {
    uint32_t count;
    const char *names[KF_LISTED_LABELS];
} kf_label_list;

void kf_list_label(kf_label_list *list, const char *name);

/* Tells `text` and then the names, unless there is none. */
void kf_tell_labels(const kf_context *context, const char *text, const kf_label_list *list);

#endif
