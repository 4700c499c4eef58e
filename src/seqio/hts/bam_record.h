/* One alignment as BAM stores it (SAM specification, section 4.2), from its leading size to its last tag.
 * BAM input is used as it comes, and SAM and CRAM records are put into the same form. */
#pragma once

#include "base/bits.h"
#include "base/buffer.h"
#include "seqio/tags.h"

#include <htslib/sam.h>
#include <stdbool.h>

/* The fields before the name. A record lies at any address. */
typedef struct __attribute__((packed, may_alias)) {
    uint32_t size; /* Of all that follows it. */
    int32_t sequence, position;
    uint8_t name_size; /* With its NUL. */
    uint8_t mapping_quality;
    uint16_t index_bin, operations, flags;
    uint32_t length;
    int32_t mate_sequence, mate_position, template_length;
} kf_bam_fields;

static inline const kf_bam_fields *kf_bam_fields_of(const char *record)
{
    return (const kf_bam_fields *)record;
}

/* It reads only the first four bytes. */
static inline uint64_t kf_bam_size(const char *record)
{
    uint32_t size;
    memcpy(&size, record, sizeof size);
    return sizeof size + (uint64_t)size;
}

/* A secondary or supplementary record repeats a read, or a piece of one, that has a primary record too. */
static inline bool kf_bam_is_primary(const char *record)
{
    return !(kf_bam_fields_of(record)->flags & (BAM_FSECONDARY | BAM_FSUPPLEMENTARY));
}

/* 1 or 2 if the flags say that the read is the first or second of a pair; else 0. */
static inline unsigned kf_bam_mate(const char *record)
{
    unsigned flags = kf_bam_fields_of(record)->flags & (BAM_FPAIRED | BAM_FREAD1 | BAM_FREAD2);
    if (flags == (BAM_FPAIRED | BAM_FREAD1))
        return 1;
    return flags == (BAM_FPAIRED | BAM_FREAD2) ? 2 : 0;
}

/* Whether the name, CIGAR, bases and qualities lie within the record, which is all there. */
static inline bool kf_bam_is_whole(const char *record)
{
    const kf_bam_fields *fields = kf_bam_fields_of(record);
    return kf_bam_size(record) >= sizeof *fields && fields->name_size > 0 &&
           kf_bam_size(record) >= sizeof *fields + fields->name_size + fields->operations * sizeof(uint32_t) +
                                      kf_div_up(fields->length, 2) + fields->length;
}

/* The record with its name, but without its bases yet. */
static inline kf_record kf_bam_named(const char *record)
{
    const char *name = record + sizeof(kf_bam_fields);
    size_t size = kf_bam_fields_of(record)->name_size;
    return (kf_record){record, kf_bam_size(record), name, size - (name[size - 1] == '\0')};
}

/* The checks that htslib makes of a BAM record. Returns what is wrong with it, or null. */
const char *kf_bam_fault(const char *record, int32_t sequences);

/* Writes the letters on the read's own strand, and may write one more. */
void kf_bam_unpack_bases(const char *record, char *letters);

/* The first tag, whose first two bytes are its name; null if there is none. */
const char *kf_bam_first_tag(const char *record);

/* Makes every base N. */
void kf_bam_mask(char *record);

/* Removes the unwanted tags from an alignment of `read`, and any from a damaged one on. */
void kf_bam_drop_tags(char *record, kf_tag_test *unwanted, const kf_record *read);

/* Appends an alignment that htslib has decoded. */
KF_MUST_USE kf_status kf_bam_encode(const bam1_t *alignment, kf_buffer *out, kf_error *err);

/* Each appends to `out`: a record as uncompressed BAM, as it came but for a `name` that is not null; a read
 * as FASTQ, on its own strand. */
KF_MUST_USE kf_status kf_bam_put(const char *record, const char *name, kf_buffer *out, kf_error *err);
KF_MUST_USE kf_status kf_bam_put_fastq(const kf_record *read, kf_buffer *out, kf_error *err);
