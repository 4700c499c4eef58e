#include "seqio/edit.h"

#include "seqio/fastx/text.h"
#include "seqio/hts/bam_record.h"

bool kf_is_name_prefix(const char *prefix)
{
    for (const char *at = prefix; *at; at++)
        if (*at <= ' ' || *at > '~' || *at == '@')
            return false;
    return strlen(prefix) <= KF_MAX_NAME_PREFIX;
}

/* Masks `count` letters from `at` on, which may have blanks and line ends among them. */
static void mask_letters(char *at, size_t count)
{
    for (; count > 0; at++) {
        if (!kf_is_line_end(*at) && !kf_is_blank(*at)) {
            *at = 'N';
            count--;
        }
    }
}

/* The name stays whatever it holds, since mates are paired by it. */
static kf_status put_masked_title(const char *at, const char *end, const kf_record *read,
                                  const kf_record *mate, kf_buffer *out, kf_error *err)
{
    const char *next = at;
    while (next < end && !kf_is_blank(*next))
        next++;
    KF_TRY(kf_buffer_append(out, at, (size_t)(next - at), err));
    for (at = next; at < end; at = next) {
        kf_tag tag;
        next = kf_parse_title_tag(at, end, &tag);
        if (!kf_tag_reveals_bases(&tag, read) && !(mate && kf_tag_reveals_bases(&tag, mate)))
            KF_TRY(kf_buffer_append(out, at, (size_t)(next - at), err));
    }
    return KF_OK;
}

/* Appends what follows a FASTQ title. Its '+' line may repeat the title, so that is edited too. */
static kf_status put_fastq_body(const kf_record *read, kf_edit edit, kf_buffer *out, kf_error *err)
{
    const char *at = read->title + read->title_size, *end = read->text + read->text_size, *plus = at;
    do {
        plus = memchr(plus + 1, '+', (size_t)(end - plus - 1));
    } while (!kf_is_line_end(plus[-1]));
    const char *line_end = plus;
    while (!kf_is_line_end(*line_end))
        line_end++;
    KF_TRY(kf_buffer_append(out, at, (size_t)(plus + 1 - at), err));
    if (!edit.name)
        KF_TRY(put_masked_title(plus + 1, line_end, read, edit.mate, out, err));
    return kf_buffer_append(out, line_end, (size_t)(end - line_end), err);
}

/* The read is renamed, masked or both. */
static kf_status put_text(const kf_record *read, kf_format format, kf_edit edit, kf_buffer *out,
                          kf_error *err)
{
    const char *end = read->text + read->text_size, *body = read->text;
    if (format != KF_FORMAT_LINES) {
        body = read->title + read->title_size;
        KF_TRY(kf_buffer_append(out, read->text, (size_t)(read->title - read->text), err));
        KF_TRY(edit.name ? kf_buffer_append(out, edit.name, strlen(edit.name), err)
                         : put_masked_title(read->title, body, read, edit.mate, out, err));
    }
    size_t body_start = out->size;
    if (format == KF_FORMAT_FASTQ)
        KF_TRY(put_fastq_body(read, edit, out, err));
    else
        KF_TRY(kf_buffer_append(out, body, (size_t)(end - body), err));
    if (edit.mask)
        mask_letters(out->data + body_start, read->length);
    return KF_OK;
}

kf_status kf_put_edited_read(const kf_record *read, kf_format format, kf_edit edit, kf_buffer *out,
                             kf_error *err)
{
    if (format != KF_FORMAT_ALIGNMENTS)
        return put_text(read, format, edit, out, err);
    kf_record named = *read;
    if (edit.name) {
        named.title = edit.name;
        named.title_size = strlen(edit.name);
    }
    size_t bases_start = out->size + strlen("@\n") + named.title_size;
    KF_TRY(kf_bam_put_fastq(&named, out, err));
    if (edit.mask)
        memset(out->data + bases_start, 'N', read->length);
    return KF_OK;
}

kf_status kf_put_alignment(const char *record, const kf_record *read, kf_edit edit, kf_buffer *out,
                           kf_error *err)
{
    size_t start = out->size;
    KF_TRY(kf_bam_put(record, edit.name, out, err));
    if (edit.mask)
        kf_bam_mask(out->data + start);
    if (edit.mask || edit.mask_mate) {
        kf_bam_drop_tags(out->data + start, edit.mask ? kf_tag_reveals_bases : kf_tag_reveals_mate, read);
        if (edit.mate)
            kf_bam_drop_tags(out->data + start, kf_tag_reveals_bases, edit.mate);
        out->size = start + kf_bam_size(out->data + start);
    }
    return KF_OK;
}
