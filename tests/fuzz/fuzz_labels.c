/* A labelled index whose checksums are right, whatever else it holds, must be refused or be safe to use; and
 * any text must be a table of labels or be refused.
 *
 * Input: a byte whose lowest bits pick the type and the rule. Then a table, if its top bit is set. Otherwise
 * changes to a small sound index, each a 16-bit offset from the end of the file and a byte. */
#include "base/checksum.h"
#include "base/files/fileio.h"
#include "build/build.h"
#include "screen/step1_prepare.h"
#include "seqio/writer.h"
#include "support.h"

#include <stdio.h>
#include <unistd.h>

enum { LABELS = 60, LENGTH = 70, LONG_LENGTH = 1500, K = 15 };
enum { PICKS_EXACT = 1, PICKS_SENSITIVE = 2, PICKS_CONVERTING = 4, PICKS_TABLE = 128 };

/* Relatives with a change each, and one long sequence, whose set is so frequent that it gets its own ribbon.
 */
static const char *references(void)
{
    static memory_file file;
    if (file.path[0])
        return file.path;
    kf_buffer text = {0};
    for (uint64_t label = 0; label <= LABELS; label++) {
        char title[16];
        append(&text, title, (size_t)snprintf(title, sizeof title, ">%u\n", (unsigned)label));
        for (uint64_t at = 0; at < (label < LABELS ? LENGTH : LONG_LENGTH); at++)
            append(&text, &"ACGT"[(kf_checksum(KF_CPU_PORTABLE, &at, sizeof at) + (at == label)) % 4], 1);
        append(&text, "\n", 1);
    }
    file = file_of(text.data, text.size);
    kf_buffer_free(&text);
    return file.path;
}

static kf_status build(const kf_context *context, const char *input, const char *labels, kmerfilt_type type,
                       kf_buffer *file)
{
    kf_error err;
    kf_saved saved;
    KF_TRY(kf_build(
        context,
        &(kf_build_options){&input, 1, .index = {.k = K, .type = type, .type_given = true, .labels = labels}},
        &saved, &err));
    REQUIRE(kf_buffer_renew(file, saved.header.file_bytes, &err) == KF_OK);
    file->size = saved.header.file_bytes;
    REQUIRE(kf_read_at(saved.fd, "index", file->data, file->size, 0, &err) == KF_OK);
    close(saved.fd);
    return KF_OK;
}

static void mend_checksums(kf_buffer *file, uint64_t section, kf_cpu cpu)
{
    kf_header *header = (kf_header *)file->data;
    kf_entry *entry = (kf_entry *)(header + 1);
    kf_label_head *head = (kf_label_head *)(file->data + section);
    uint64_t at = section + sizeof *head;
    for (unsigned array = 0; array < KF_LABEL_ARRAYS && head->bytes[array] <= file->size - at;
         at += head->bytes[array++])
        head->checksums[array] = kf_checksum(cpu, file->data + at, head->bytes[array]);
    if (entry->offset <= file->size && entry->bytes <= file->size - entry->offset)
        entry->checksum = kf_checksum(cpu, file->data + entry->offset, entry->bytes);
    header->label_checksum = kf_checksum(cpu, head, sizeof *head);
    header->table_checksum = kf_checksum(cpu, entry, kf_table_bytes(1));
    header->checksum = kf_header_checksum(header);
}

static void screen(const kf_context *context, kf_index *index, kmerfilt_command job, kf_settings settings,
                   bool sound)
{
    kf_error err;
    kf_results results = {0};
    const char *input = references();
    settings.screening.inputs = &input;
    settings.screening.input_count = 1;
    settings.screening.table = "/dev/null";
    kf_screen_options options = {job, &settings, &settings.screening, &(kf_target){index, "index"}, 1};
    kf_status status = kf_screen(context, &options, &results, NULL, &err);
    REQUIRE(!sound || (status == KF_OK && kf_public_totals(&results.totals, &options).reads_matched > 0));
    kf_results_free(&results);
}

static void use(const kf_context *context, const char *path, unsigned picks, bool sound)
{
    kf_error err;
    kf_index *index;
    kf_status status = kf_index_open(&index, context, path, &err);
    REQUIRE(status == KF_OK || (status == KF_ERR_DATA && !sound));
    if (status != KF_OK)
        return;
    kmerfilt_rule rule = {.sensitive = picks & PICKS_SENSITIVE};
    screen(context, index, KMERFILT_CLASSIFY,
           (kf_settings){.rule = rule, .screening = {.report = "/dev/null", .assignments = "/dev/null"}},
           sound);
    screen(context, index, KMERFILT_QUERY, (kf_settings){.format = KF_ROWS_OF_LABELS}, sound);
    screen(context, index, KMERFILT_FILTER,
           (kf_settings){.rule = rule, .screening = {.labels = &(const char *){"50"}, .label_count = 1}},
           sound);
    kf_index_close(index);
    if (picks & PICKS_CONVERTING) {
        kf_buffer converted = {0};
        REQUIRE((build(context, path, NULL, KMERFILT_STATIC, &converted) == KF_OK) == (picks & PICKS_EXACT) ||
                !sound);
        kf_buffer_free(&converted);
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static kf_buffer sound_files[2];
    span input = {data, size};
    unsigned picks = take(&input);
    kmerfilt_type type = picks & PICKS_EXACT ? KMERFILT_EXACT : KMERFILT_STATIC;
    kf_context context = context_on(pick_cpu((unsigned)size), 4096);
    kf_buffer file = {0}, *sound = &sound_files[picks & PICKS_EXACT];
    if (picks & PICKS_TABLE) {
        memory_file table = file_of(input.data, input.size);
        REQUIRE(build(&context, references(), table.path, type, &file) != KF_ERR_IO);
        close(table.fd);
    } else {
        REQUIRE(sound->size > 0 || build(&context, references(), "record", type, sound) == KF_OK);
        append(&file, sound->data, sound->size);
        for (; input.size >= 3; input.data += 3, input.size -= 3)
            file.data[file.size - 1 - (input.data[0] | input.data[1] << 8) % file.size] = (char)input.data[2];
        mend_checksums(&file, sound->size - ((const kf_header *)sound->data)->label_bytes, context.cpu);
        memory_file stored = file_of(file.data, file.size);
        use(&context, stored.path, picks, same_bytes(&file, sound));
        close(stored.fd);
    }
    kf_buffer_free(&file);
    return 0;
}
