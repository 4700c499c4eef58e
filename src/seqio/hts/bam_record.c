#include "seqio/hts/bam_record.h"

enum {
    MOST_OPERATIONS = UINT16_MAX,
    LONGEST_OPERATION = (1 << 28) - 1,
    NO_QUALITY = 0xff,
    FIXED_QUALITY = 1, /* As samtools fastq writes. */
    HIGHEST_QUALITY = '~' - '!',
};

/* In place of the sequence: SAM or CRAM has given a record that BAM cannot hold. It can still become FASTQ.
 */
#define TOO_LARGE_FOR_BAM INT32_MIN

static const char *cigar_of(const char *record)
{
    return record + sizeof(kf_bam_fields) + kf_bam_fields_of(record)->name_size;
}

static const uint8_t *bases_of(const char *record)
{
    return (const uint8_t *)cigar_of(record) + kf_bam_fields_of(record)->operations * sizeof(uint32_t);
}

static const uint8_t *qualities_of(const char *record)
{
    return bases_of(record) + kf_div_up(kf_bam_fields_of(record)->length, 2);
}

const char *kf_bam_first_tag(const char *record)
{
    enum { SMALLEST_TAG = 4 };
    const char *tag = (const char *)qualities_of(record) + kf_bam_fields_of(record)->length;
    return record + kf_bam_size(record) - tag >= SMALLEST_TAG ? tag : NULL;
}

static uint64_t bases_in_cigar(const char *record)
{
    enum { CONSUMES_READ = 1 };
    uint64_t bases = 0;
    for (size_t i = 0; i < kf_bam_fields_of(record)->operations; i++) {
        uint32_t operation;
        memcpy(&operation, cigar_of(record) + i * sizeof operation, sizeof operation);
        if (bam_cigar_type(bam_cigar_op(operation)) & CONSUMES_READ)
            bases += bam_cigar_oplen(operation);
    }
    return bases;
}

const char *kf_bam_fault(const char *record, int32_t sequences)
{
    const kf_bam_fields *fields = kf_bam_fields_of(record);
    if (fields->sequence < -1 || fields->sequence >= sequences || fields->mate_sequence < -1 ||
        fields->mate_sequence >= sequences)
        return "it is aligned to a sequence that the header does not have";
    bool aligned = !(fields->flags & BAM_FUNMAP) && fields->operations > 0;
    if (aligned && fields->length > 0 && bases_in_cigar(record) != fields->length)
        return "its CIGAR and its sequence differ in length";
    return NULL;
}

/* Code 0 is '=', a base that only the reference could tell. */
void kf_bam_unpack_bases(const char *record, char *letters)
{
    static const char forward[] = "NACMGRSVTWYHKDBN", complements[] = "NTGKCYSBAWRDMHVN";
    const uint8_t *packed = bases_of(record);
    size_t length = kf_bam_fields_of(record)->length;
    if (!(kf_bam_fields_of(record)->flags & BAM_FREVERSE)) {
        for (size_t i = 0; 2 * i < length; i++) {
            letters[2 * i] = forward[packed[i] >> 4];
            letters[2 * i + 1] = forward[packed[i] & 15];
        }
        return;
    }
    for (size_t i = 0; i < length; i++)
        letters[length - 1 - i] = complements[bam_seqi(packed, i)];
}

/* These two write into room that has been reserved. */
static void put(kf_buffer *out, const void *data, size_t size)
{
    memcpy(out->data + out->size, data, size);
    out->size += size;
}

static void put32(kf_buffer *out, uint64_t value)
{
    uint32_t narrow = (uint32_t)value;
    put(out, &narrow, sizeof narrow);
}

static bool positions_fit(const bam1_core_t *core)
{
    return core->pos <= INT32_MAX && core->mpos <= INT32_MAX && core->isize >= INT32_MIN &&
           core->isize <= INT32_MAX;
}

/* A CIGAR that overflows its 16-bit count goes into a CG tag, and leaves two operations in its place: a soft
 * clip of the whole read, and a skip of the reference that it covers (SAM specification, section 4.2.2). */
kf_status kf_bam_encode(const bam1_t *alignment, kf_buffer *out, kf_error *err)
{
    enum { STAND_IN_OPERATIONS = 2, CG_TAG_BYTES = 8 };
    const bam1_core_t *core = &alignment->core;
    const uint32_t *cigar = bam_get_cigar(alignment);
    size_t name_size = (size_t)core->l_qname - core->l_extranul, cigar_size = core->n_cigar * sizeof *cigar;
    size_t rest_size = (size_t)alignment->l_data - core->l_qname - cigar_size;
    bool moved = core->n_cigar > MOST_OPERATIONS;
    hts_pos_t covered = moved ? bam_cigar2rlen((int)core->n_cigar, cigar) : 0;
    bool fits = positions_fit(core) && (!moved || KF_MAX(covered, core->l_qseq) <= LONGEST_OPERATION);
    if (name_size > UINT8_MAX)
        return kf_fail(err, KF_ERR_DATA, "the name is longer than the %d bytes that SAM allows",
                       UINT8_MAX - 1);

    size_t size = sizeof(kf_bam_fields) + name_size + cigar_size + rest_size +
                  (moved ? STAND_IN_OPERATIONS * sizeof *cigar + CG_TAG_BYTES : 0);
    kf_bam_fields fields = {
        .size = (uint32_t)(size - sizeof fields.size),
        .sequence = fits ? core->tid : TOO_LARGE_FOR_BAM,
        .position = (int32_t)core->pos,
        .name_size = (uint8_t)name_size,
        .mapping_quality = core->qual,
        .index_bin = core->bin,
        .operations = (uint16_t)(moved ? STAND_IN_OPERATIONS : core->n_cigar),
        .flags = core->flag,
        .length = (uint32_t)core->l_qseq,
        .mate_sequence = core->mtid,
        .mate_position = (int32_t)core->mpos,
        .template_length = (int32_t)core->isize,
    };
    KF_TRY(kf_buffer_reserve(out, size, err));
    put(out, &fields, sizeof fields);
    put(out, alignment->data, name_size);
    if (moved) {
        put32(out, bam_cigar_gen((uint64_t)core->l_qseq, BAM_CSOFT_CLIP));
        put32(out, bam_cigar_gen((uint64_t)covered, BAM_CREF_SKIP));
    } else {
        put(out, cigar, cigar_size);
    }
    put(out, bam_get_seq(alignment), rest_size);
    if (moved) {
        put(out, "CGBI", 4);
        put32(out, core->n_cigar);
        put(out, cigar, cigar_size);
    }
    return KF_OK;
}

kf_status kf_bam_put(const char *record, const char *name, kf_buffer *out, kf_error *err)
{
    kf_bam_fields fields = *kf_bam_fields_of(record);
    if (fields.sequence == TOO_LARGE_FOR_BAM) {
        kf_record named = kf_bam_named(record);
        return kf_fail(err, KF_ERR_DATA,
                       "read %.*s: its position or length is too large for BAM; write FASTQ instead",
                       (int)named.title_size, named.title);
    }
    if (!name)
        return kf_buffer_append(out, record, kf_bam_size(record), err);
    size_t rest_size = (size_t)(record + kf_bam_size(record) - cigar_of(record));
    fields.name_size = (uint8_t)(strlen(name) + 1);
    fields.size = (uint32_t)(sizeof fields - sizeof fields.size + fields.name_size + rest_size);
    KF_TRY(kf_buffer_reserve(out, sizeof fields + fields.name_size + rest_size, err));
    put(out, &fields, sizeof fields);
    put(out, name, fields.name_size);
    put(out, cigar_of(record), rest_size);
    return KF_OK;
}

enum { NAME_AND_TYPE = 3, ARRAY_HEAD = NAME_AND_TYPE + 1 + sizeof(uint32_t) };

/* Of a value of one of BAM's fixed-size types; 0 for any other. */
static size_t value_size(char type)
{
    if (type == 'A' || type == 'c' || type == 'C')
        return 1;
    if (type == 's' || type == 'S')
        return 2;
    if (type == 'i' || type == 'I' || type == 'f')
        return 4;
    return type == 'd' ? 8 : 0;
}

/* 0 if the tag is damaged, or does not end within `room` bytes. */
static size_t tag_size(const char *tag, size_t room)
{
    if (room <= NAME_AND_TYPE)
        return 0;
    size_t size = 0;
    if (tag[2] == 'Z' || tag[2] == 'H') {
        size = NAME_AND_TYPE + strnlen(tag + NAME_AND_TYPE, room - NAME_AND_TYPE) + 1;
    } else if (tag[2] == 'B' && room >= ARRAY_HEAD && value_size(tag[3])) {
        uint32_t count;
        memcpy(&count, tag + ARRAY_HEAD - sizeof count, sizeof count);
        size = ARRAY_HEAD + count * value_size(tag[3]);
    } else if (value_size(tag[2])) {
        size = NAME_AND_TYPE + value_size(tag[2]);
    }
    return size <= room ? size : 0;
}

static kf_tag parse_tag(const char *tag, size_t size)
{
    if (tag[2] == 'B')
        return (kf_tag){tag, 'B', NULL, (size - ARRAY_HEAD) / KF_MAX(value_size(tag[3]), 1)};
    return (kf_tag){tag, tag[2], tag + NAME_AND_TYPE, size - NAME_AND_TYPE - 1};
}

void kf_bam_mask(char *record)
{
    enum { TWO_NS = 0xff, LAST_N = 0xf0 };
    const kf_bam_fields *fields = kf_bam_fields_of(record);
    uint8_t *bases = (uint8_t *)bases_of(record);
    memset(bases, TWO_NS, fields->length / 2);
    if (fields->length % 2)
        bases[fields->length / 2] = LAST_N;
}

void kf_bam_drop_tags(char *record, kf_tag_test *unwanted, const kf_record *read)
{
    kf_bam_fields *fields = (kf_bam_fields *)record;
    char *tag = (char *)qualities_of(record) + fields->length, *kept = tag,
         *end = record + kf_bam_size(record);
    for (size_t size; (size = tag_size(tag, (size_t)(end - tag))) > 0; tag += size) {
        kf_tag parsed = parse_tag(tag, size);
        if (!unwanted(&parsed, read))
            kept = (char *)memmove(kept, tag, size) + size;
    }
    fields->size = (uint32_t)((size_t)(kept - record) - sizeof fields->size);
}

static void put_qualities(kf_buffer *out, const char *record)
{
    const uint8_t *stored = qualities_of(record);
    size_t length = kf_bam_fields_of(record)->length;
    char *text = out->data + out->size;
    if (length && stored[0] == NO_QUALITY) {
        memset(text, '!' + FIXED_QUALITY, length);
    } else if (kf_bam_fields_of(record)->flags & BAM_FREVERSE) {
        for (size_t i = 0; i < length; i++)
            text[length - 1 - i] = (char)('!' + KF_MIN(stored[i], HIGHEST_QUALITY));
    } else {
        for (size_t i = 0; i < length; i++)
            text[i] = (char)('!' + KF_MIN(stored[i], HIGHEST_QUALITY));
    }
    out->size += length;
}

kf_status kf_bam_put_fastq(const kf_record *read, kf_buffer *out, kf_error *err)
{
    KF_TRY(kf_buffer_reserve(out, read->title_size + 2 * read->length + strlen("@\n\n+\n\n"), err));
    put(out, "@", 1);
    put(out, read->title, read->title_size);
    put(out, "\n", 1);
    put(out, read->bases, read->length);
    put(out, "\n+\n", 3);
    put_qualities(out, read->text);
    put(out, "\n", 1);
    return KF_OK;
}
