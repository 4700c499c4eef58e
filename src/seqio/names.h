/* The names of records. */
#ifndef KF_SEQIO_NAMES_H
#define KF_SEQIO_NAMES_H

#include "seqio/record.h"

#include <stdbool.h>

/* A name is the title up to its first blank. */
size_t kf_name_size(const kf_record *record);

/* Whether two records are named as mates are. */
bool kf_are_mates(const kf_record *a, const kf_record *b);

/* A name made fit for a message: short, and printable ASCII. */
typedef struct {
    char text[80];
} kf_shown_name;

kf_shown_name kf_show_name(const kf_record *record);

#endif
