/* Which SAM tags would give away the bases of a masked read. Any program may invent a tag, so they are judged
 * by what they hold, and by name only where that is not enough. */
#pragma once

#include "seqio/record.h"

#include <stdbool.h>

/* From BAM, or from the text of a title. */
typedef struct {
    const char
        *name; /* Two letters; null for a word of a title that is no tag, and is judged as a barcode. */
    char type;
    const char *text; /* Of type Z. */
    size_t size;      /* Letters of type Z or H; values of type B. */
} kf_tag;

typedef bool kf_tag_test(const kf_tag *tag, const kf_record *read);

/* Whether a tag of `read` may reveal its bases or its mate's, on either strand, whole or in part. */
bool kf_tag_reveals_bases(const kf_tag *tag, const kf_record *read);

/* Whether it may hold its mate's bases, as opposed to its own. */
bool kf_tag_reveals_mate(const kf_tag *tag, const kf_record *read);

/* Reads the tag or word after the blank at `at`, and returns where it ends. */
const char *kf_parse_title_tag(const char *at, const char *end, kf_tag *tag);
