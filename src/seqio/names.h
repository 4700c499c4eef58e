/* The names of records. */
#pragma once

#include "seqio/record.h"

#include <stdbool.h>

/* A name is the title up to its first blank. */
size_t kf_name_size(const kf_record *record);

typedef enum {
    KF_NOT_MATES,
    KF_MATES,
    KF_MATES_OR_NEIGHBOURS, /* They end in _1 and _2, or :1 and :2, as the first two reads of a file may too.
                             */
} kf_name_relation;

/* Whether two records are named as mates are. */
kf_name_relation kf_compare_names(const kf_record *a, const kf_record *b);

/* A name made fit for a message: short, and printable ASCII. */
typedef struct {
    char text[80];
} kf_shown_name;

kf_shown_name kf_show_name(const kf_record *record);
