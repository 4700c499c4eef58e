/* Writes a record again: as it came, under a new name, or with its bases masked. */
#pragma once

#include "base/buffer.h"
#include "seqio/record.h"

#include <stdbool.h>

typedef struct {
    const char *name;      /* Takes the place of the whole title, and empties a '+' line. Null keeps them. */
    bool mask;             /* Every base becomes N, and the tags that reveal them go, also from a title. */
    bool mask_mate;        /* An alignment loses the tags that hold its mate's bases. */
    const kf_record *mate; /* Of a masked read, or null. The tags that reveal its bases go too. */
} kf_edit;

/* With a number after it, such a prefix is a name in every format. */
enum { KF_MAX_NAME_PREFIX = 200 };
bool kf_is_name_prefix(const char *prefix);

KF_MUST_USE kf_status kf_put_edited_read(const kf_record *read, kf_format format, kf_edit edit,
                                         kf_buffer *out, kf_error *err);

/* Appends a read as text: in its own format, or as FASTQ without tags if it is an alignment. */
KF_MUST_USE static inline kf_status kf_put_read(const kf_record *read, kf_format format, kf_edit edit,
                                                kf_buffer *out, kf_error *err)
{
    if (format == KF_FORMAT_ALIGNMENTS || edit.name || edit.mask)
        return kf_put_edited_read(read, format, edit, out, err);
    return kf_buffer_append(out, read->text, read->text_size, err);
}

/* Appends a record of `read` as uncompressed BAM. */
KF_MUST_USE kf_status kf_put_alignment(const char *record, const kf_record *read, kf_edit edit,
                                       kf_buffer *out, kf_error *err);
