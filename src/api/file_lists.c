/* Reads the lists of input files that the setting `files_from` names. */
#include "api/job.h"
#include "base/files/fileio.h"
#include "seqio/codec/source.h"
#include "seqio/fastx/text.h"
#include "seqio/files.h"

#include <unistd.h>

/* Millions of names. Anything larger is some other file, given by mistake. */
#define MOST_LIST_BYTES (256 * KF_MIB)

static kf_status append_list(kf_source *source, kf_buffer *names, kf_error *err)
{
    const char *text, *list = kf_source_name(source);
    size_t size;
    bool holds_sequences;
    KF_TRY(kf_source_whole_text(source, MOST_LIST_BYTES, &text, &size, &holds_sequences, err));
    if (!text)
        return kf_fail(err, KF_ERR_DATA, "%s: " KF_SETTING("files_from") " takes %s", list,
                       holds_sequences ? "a list of file names, not sequences"
                                       : "a text with one file name per line");
    KF_TRY(kf_buffer_append(names, text, size, err));
    return kf_buffer_append(names, "\n", 1, err);
}

/* Through a source, so that a list may be saved in any of the encodings that sequences may. */
static kf_status read_list(const char *path, kf_buffer *names, kf_error *err)
{
    kf_source *source;
    KF_TRY(kf_source_open(&source, path, 1, err));
    kf_status status = append_list(source, names, err);
    kf_source_close(source);
    return status;
}

/* Blanks around a name are taken for a slip, unless a file has that very name. */
static char *trimmed(char *name)
{
    size_t size = strlen(name);
    if (size == 0 || !(kf_is_blank(name[0]) || kf_is_blank(name[size - 1])) || access(name, F_OK) == 0)
        return name;
    while (size > 0 && kf_is_blank(name[size - 1]))
        name[--size] = '\0';
    while (kf_is_blank(*name))
        name++;
    return name;
}

kf_status kf_read_file_lists(kmerfilt_job *job, kf_error *err)
{
    const kf_texts *lists = &job->settings.files_from;
    kmerfilt_screening *files = &job->settings.screening;
    kf_buffer *names = &job->listed_names, *all = &job->all_inputs;
    bool stdin_used = false;
    if (lists->count == 0)
        return KF_OK;
    KF_TRY(kf_check_inputs(lists->items, lists->count, &stdin_used, err));
    for (size_t i = 0; i < lists->count; i++)
        KF_TRY(read_list(lists->items[i], names, err));
    KF_TRY(
        kf_buffer_append(all, (const void *)files->inputs, files->input_count * sizeof *files->inputs, err));
    for (size_t start = 0, end = 0; end < names->size; end++) {
        if (!kf_is_line_end(names->data[end]))
            continue;
        names->data[end] = '\0';
        const char *name = trimmed(names->data + start);
        if (*name)
            KF_TRY(kf_buffer_append(all, (const void *)&name, sizeof name, err));
        start = end + 1;
    }
    if (all->size / sizeof *files->inputs ==
        files->input_count) /* As from a command that failed before the pipe. */
        return kf_fail(err, KF_ERR_DATA, "%s: the list names no file",
                       kf_is_standard(lists->items[0]) ? "stdin" : lists->items[0]);
    files->inputs = (const char *const *)all->data;
    files->input_count = all->size / sizeof *files->inputs;
    return stdin_used ? kf_check_inputs(files->inputs, files->input_count, &stdin_used, err) : KF_OK;
}
