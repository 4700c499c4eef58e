#include "index/index.h"

#include "base/bits.h"
#include "base/checksum.h"
#include "base/files/fileio.h"
#include "base/limits/fit.h"
#include "base/limits/huge_pages.h"

#include <fcntl.h>
#include <inttypes.h>
#include <stdlib.h>
#include <unistd.h>

kf_status kf_probe_index(const char *path, bool *found, kf_error *err)
{
    struct stat info;
    char magic[KF_INDEX_MAGIC_BYTES];
    *found = false;
    if (kf_is_standard(path) || stat(path, &info) != 0 || !S_ISREG(info.st_mode) ||
        info.st_size < (off_t)sizeof magic)
        return KF_OK;
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return kf_fail_errno(err, "%s", path);
    kf_status status = kf_read_at(fd, path, magic, sizeof magic, 0, err);
    close(fd);
    *found = status == KF_OK && memcmp(magic, KF_INDEX_MAGIC, sizeof magic) == 0;
    return status;
}

bool kf_is_index(const char *path)
{
    bool found;
    kf_error ignored;
    return kf_probe_index(path, &found, &ignored) == KF_OK && found;
}

static kf_status name_file(const kf_index *index, kf_status status, kf_error *err)
{
    if (status != KF_OK)
        kf_error_prefix(err, "%s", index->path);
    return status;
}

/* The labels are copied, not mapped: look-ups trust them once checked, so they must not change. */
static kf_status read_labels(kf_index *index, kf_cpu cpu, kf_error *err)
{
    const kf_header *header = &index->header;
    index->label_section = kf_pages_alloc(header->label_bytes);
    if (!index->label_section)
        return kf_fail_memory(err);
    KF_TRY(kf_read_at(index->fd, index->path, index->label_section, header->label_bytes,
                      header->file_bytes - header->label_bytes, err));
    KF_TRY(name_file(index,
                     kf_labels_parse(&index->labels, cpu, index->label_section, header->label_bytes,
                                     header->label_checksum, index->range.count, err),
                     err));
    for (uint64_t i = 0; i < index->range.count; i++) {
        kf_shard shard = kf_entry_shard(&index->table[i], NULL);
        if (!kf_label_shard_fits(&index->labels.shards[i], header->type, &shard))
            return kf_fail(err, KF_ERR_DATA, "%s: the index is corrupt: its labels do not fit shard %" PRIu64,
                           index->path, index->range.first + i);
    }
    return KF_OK;
}

static kf_status read_head(kf_index *index, kf_cpu cpu, kf_error *err)
{
    const char *path = index->path;
    if (fstat(index->fd, &index->opened_as) != 0)
        return kf_fail_errno(err, "%s", path);
    if (!S_ISREG(index->opened_as.st_mode))
        return kf_fail(err, KF_ERR_DATA, "%s: an index must be a regular file, not a %s", path,
                       S_ISDIR(index->opened_as.st_mode) ? "directory" : "pipe or device");
    kf_header *header = &index->header;
    uint64_t size = (uint64_t)index->opened_as.st_size;
    KF_TRY(kf_read_at(index->fd, path, header, KF_MIN(size, sizeof *header), 0, err));
    KF_TRY(name_file(index, kf_header_check(header, size, err), err));
    kf_header_normalise(header);

    index->range = kf_header_shards(header);
    uint64_t table_bytes = kf_table_bytes(index->range.count);
    index->table = malloc(table_bytes);
    if (!index->table)
        return kf_fail_memory(err);
    KF_TRY(kf_read_at(index->fd, path, index->table, table_bytes, sizeof *header, err));
    KF_TRY(name_file(index, kf_table_check(header, index->table, err), err));

    index->stats = kf_table_stats(index->table, index->range.count);
    index->kmer = (kf_kmer_spec){header->k, header->flags & KF_FLAG_CANONICAL};
    index->filter.spec = kf_header_spec(header, cpu);
    index->filter.ops = kf_filter_ops_for(index->filter.spec.type, index->filter.spec.counts);
    return index->filter.spec.labelled ? read_labels(index, cpu, err) : KF_OK;
}

kf_status kf_index_open(kf_index **out, const kf_context *context, const char *path, kf_error *err)
{
    *out = NULL;
    /* Without O_NONBLOCK, opening a FIFO would wait for its writer. */
    int fd = kf_is_standard(path) ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                                  : open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
    return fd < 0 ? kf_fail_errno(err, "%s", path) : kf_index_adopt(out, context, fd, path, err);
}

kf_status kf_index_adopt(kf_index **out, const kf_context *context, int fd, const char *path, kf_error *err)
{
    *out = NULL;
    kf_index *index = calloc(1, sizeof *index);
    if (!index) {
        close(fd);
        return kf_fail_memory(err);
    }
    index->fd = fd;
    index->path = strdup(path);
    kf_status status = index->path ? read_head(index, context->cpu, err) : kf_fail_memory(err);
    if (status == KF_OK)
        *out = index;
    else
        kf_index_close(index);
    return status;
}

kf_status kf_index_require_whole(const kf_index *index, kf_error *err)
{
    if (index->header.parts == 0)
        return KF_OK;
    return kf_fail_with_remedy(err, KF_ERR_DATA, KF_REMEDY_JOIN_PARTS,
                               "%s: this is only part %" PRIu32 " of %" PRIu32 " of an index", index->path,
                               index->header.part, index->header.parts);
}

kf_status kf_index_check_shard(const kf_index *index, uint64_t number, const void *data, kf_error *err)
{
    const kf_entry *entry = &index->table[number - index->range.first];
    if (kf_checksum(index->filter.spec.cpu, data, entry->bytes) == entry->checksum)
        return KF_OK;
    return kf_fail(err, KF_ERR_DATA,
                   "%s: the index is corrupt: shard %" PRIu64 " fails its checksum; copy or build it again",
                   index->path, number);
}

kf_status kf_index_read_shard(const kf_index *index, uint64_t number, kf_shard *shard, kf_error *err)
{
    const kf_entry *entry = &index->table[number - index->range.first];
    *shard = kf_entry_shard(entry, aligned_alloc(KF_SHARD_ALIGNMENT, entry->bytes));
    if (!shard->data)
        return kf_fail_memory(err);
    kf_status status = kf_read_at(index->fd, index->path, shard->data, shard->bytes, entry->offset, err);
    if (status == KF_OK)
        status = kf_index_check_shard(index, number, shard->data, err);
    if (status != KF_OK)
        kf_shard_free(shard);
    return status;
}

kf_status kf_index_list_shard(const kf_index *index, uint64_t number, kf_buffer *hashes, kf_buffer *counts,
                              kf_error *err)
{
    kf_shard shard;
    KF_TRY(kf_index_read_shard(index, number, &shard, err));
    kf_status status = index->filter.ops->list(&index->filter.spec, &shard, number, hashes, counts, err);
    kf_shard_free(&shard);
    return name_file(index, status, err);
}

static kf_status check_stored_shard(void *context, size_t item, unsigned worker, kf_error *err)
{
    (void)worker;
    const kf_index *index = context;
    kf_shard shard;
    KF_TRY(kf_index_read_shard(index, index->range.first + item, &shard, err));
    kf_shard_free(&shard);
    return KF_OK;
}

kf_status kf_index_verify(const kf_index *index, const kf_context *context, kf_error *err)
{
    kf_context fitted = *context;
    kf_fit_address_space(&fitted, 0, index->header.file_bytes / KF_MAX(index->range.count, 1));
    return kf_run_each(&fitted, index->range.count, check_stored_shard, (void *)index, err);
}

kf_status kf_index_check_unchanged(const kf_index *index, kf_error *err)
{
    struct stat now;
    const struct stat *then = &index->opened_as;
    if (fstat(index->fd, &now) != 0)
        return kf_fail_errno(err, "%s", index->path);
    if (now.st_size != then->st_size)
        return kf_fail(err, KF_ERR_DATA, "%s: the index was shortened or overwritten while in use",
                       index->path);
    if (now.st_mtim.tv_sec == then->st_mtim.tv_sec && now.st_mtim.tv_nsec == then->st_mtim.tv_nsec)
        return KF_OK;
    /* Workflow tools touch their files, so a new time alone does not show a change. */
    for (uint64_t i = 0; i < index->range.count; i++)
        KF_TRY(check_stored_shard((void *)index, i, 0, err));
    return KF_OK;
}

void kf_index_close(kf_index *index)
{
    if (!index)
        return;
    kf_unmap(index->map, index->header.file_bytes);
    kf_unmap(index->copy, index->header.file_bytes);
    close(index->fd);
    kf_labels_free(&index->labels);
    kf_pages_free(index->label_section, index->header.label_bytes);
    free(index->filter.shards);
    free(index->copied_filter.shards);
    free(index->table);
    free(index->path);
    free(index);
}
