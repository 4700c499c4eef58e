#include "index/load.h"

#include "base/files/fileio.h"
#include "base/limits/fit.h"
#include "base/limits/huge_pages.h"
#include "base/limits/resources.h"

#include <errno.h>
#include <inttypes.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/mman.h>

/* A thread moves this much at a time. */
#define PIECE_BYTES (8 * KF_MIB)

/* The CPU keeps the addresses of about so much memory in small pages, so a smaller index gains nothing. */
#define LEAST_BYTES (16 * KF_MIB)

/* Huge pages save each look-up about the time that it takes to copy this many bytes. */
enum { BYTES_PER_LOOKUP = 16 };

static uint64_t piece_count(const kf_index *index)
{
    return kf_div_up(index->header.file_bytes, PIECE_BYTES);
}

static uint64_t piece_bytes(const kf_index *index, size_t piece)
{
    return KF_MIN(index->header.file_bytes - piece * PIECE_BYTES, PIECE_BYTES);
}

static kf_status read_piece(const kf_index *index, uint8_t *memory, size_t piece, kf_error *err)
{
    uint64_t offset = piece * PIECE_BYTES;
    return kf_read_at(index->fd, index->path, memory + offset, piece_bytes(index, piece), offset, err);
}

static kf_status load_piece(void *context, size_t piece, unsigned worker, kf_error *err)
{
    (void)worker;
    const kf_index *index = context;
    return read_piece(index, index->map, piece, err);
}

/* Gives a filter the shards that lie in `memory`, which holds the file. */
static kf_status find_shards(const kf_index *index, uint8_t *memory, kf_filter *filter, kf_error *err)
{
    filter->shards = calloc(index->range.count, sizeof(kf_shard));
    if (!filter->shards)
        return kf_fail_memory(err);
    for (uint64_t i = 0; i < index->range.count; i++)
        filter->shards[i] = kf_entry_shard(&index->table[i], memory + index->table[i].offset);
    return KF_OK;
}

static kf_status check_loaded_shard(void *context, size_t number, unsigned worker, kf_error *err)
{
    (void)worker;
    const kf_index *index = context;
    return kf_index_check_shard(index, number, index->filter.shards[number].data, err);
}

kf_status kf_index_load(kf_index *index, const kf_context *context, kf_load_mode mode, bool verify,
                        kf_error *err)
{
    KF_TRY(kf_index_require_whole(index, err));
    uint64_t size = index->header.file_bytes;
    uint8_t *map = index->map =
        mode == KF_LOAD_COPY ? kf_map_for_copy(size) : kf_map_aligned(index->fd, size);
    if (!map && mode == KF_LOAD_COPY)
        return kf_fail(err, KF_ERR_MEMORY, "%s: too little memory for a copy of it", index->path);
    if (!map && errno == ENOMEM)
        return kf_fail(err, KF_ERR_MEMORY,
                       "%s: too little memory to map its %" PRIu64 " bytes; is 'ulimit -v' set?", index->path,
                       size);
    if (!map)
        return kf_fail_errno(err, "%s: cannot map it", index->path);
    KF_TRY(find_shards(index, map, &index->filter, err));
    index->fastest = &index->filter;
    index->filter.fastest = &index->fastest;
    index->settled = mode != KF_LOAD_AUTO || size < LEAST_BYTES;

    kf_context fitted = *context;
    kf_fit_address_space(&fitted, 0, 0);
    /* Threads take pieces and shards in order, so the file is read front to back. */
    if (mode == KF_LOAD_COPY)
        KF_TRY(kf_run_each(&fitted, piece_count(index), load_piece, index, err));
    else /* Both are only hints. With the first, some file systems read the file into huge pages. */
        (void)madvise(map, kf_mapped_bytes(size), verify ? MADV_HUGEPAGE : MADV_RANDOM);
    return verify ? kf_run_each(&fitted, index->range.count, check_loaded_shard, index, err) : KF_OK;
}

/* Whether `bytes` more can be copied, and still leave room for the file's own pages, which other jobs may
 * have mapped, and for everybody's other work. */
static bool has_room(const kf_index *index, uint64_t bytes)
{
    return kf_spare_memory("") >= index->header.file_bytes + bytes;
}

/* The file's pages then no longer count as this process's. A look-up that still goes there gets its page
 * again.
 */
static void release_file_pages(const kf_index *index, uint64_t offset, uint64_t bytes)
{
    (void)madvise(index->map + offset, bytes, MADV_DONTNEED);
}

/* Jobs that start at once all find room at first, so each looks again before every piece. */
static kf_status copy_later_piece(void *context, size_t item, unsigned worker, kf_error *err)
{
    (void)worker;
    const kf_index *index = context;
    size_t piece = item + 1;
    if (!has_room(index, PIECE_BYTES))
        return kf_fail_memory(err);
    release_file_pages(index, piece * PIECE_BYTES, piece_bytes(index, piece));
    return read_piece(index, index->copy, piece, err);
}

/* The first piece shows whether the kernel gives huge pages. */
static bool fill_copy(kf_index *index, kf_job *job)
{
    kf_error ignored;
    index->copied_filter = (kf_filter){index->filter.ops, index->filter.spec};
    return read_piece(index, index->copy, 0, &ignored) == KF_OK &&
           kf_residence_of(index->copy, PIECE_BYTES).huge > 0 &&
           kf_job_split(job, piece_count(index) - 1, copy_later_piece, index, &ignored) == KF_OK &&
           find_shards(index, index->copy, &index->copied_filter, &ignored) == KF_OK;
}

/* The copy has addresses of its own, since other threads are reading the file's. An mremap onto those could
 * fail after it had unmapped them. */
static void move_to_copy(kf_index *index, kf_job *job)
{
    uint64_t size = index->header.file_bytes;
    index->copy = has_room(index, size) ? kf_map_for_copy(size) : NULL;
    if (index->copy && fill_copy(index, job)) {
        index->fastest = &index->copied_filter;
        release_file_pages(index, 0, size);
    } else {
        kf_unmap(index->copy, size);
        index->copy = NULL;
    }
}

/* Collapsing can move the charge for a piece of tmpfs, which cannot be dropped, from another job to this one.
 * The kernel would go on up to the limit, and leave nothing for the job's own work. */
static bool may_collapse(void)
{
    return kf_spare_memory("") >= PIECE_BYTES;
}

static kf_status collapse_later_piece(void *context, size_t item, unsigned worker, kf_error *err)
{
    (void)worker;
    const kf_index *index = context;
    if (!may_collapse())
        return kf_fail_memory(err);
    uint64_t whole_pages = piece_bytes(index, item + 1) / KF_HUGE_PAGE * KF_HUGE_PAGE;
    (void)kf_collapse_pages(index->map + (item + 1) * PIECE_BYTES, whole_pages);
    return KF_OK;
}

static void move_to_huge_pages(kf_index *index, kf_job *job)
{
    kf_residence now = kf_residence_of(index->map, index->header.file_bytes);
    if (now.huge >= now.resident - now.resident / 8) /* Also if the kernel does not tell. */
        return;
    /* Collapsing is tested on the first piece, which proves nothing if that is in huge pages already. */
    if (now.huge > 0 || !may_collapse() || !kf_collapse_pages(index->map, PIECE_BYTES)) {
        move_to_copy(index, job);
        return;
    }
    /* After a failure, the rest stays in small pages. */
    kf_status ignored =
        kf_job_split(job, piece_count(index) - 1, collapse_later_piece, index, &(kf_error){0});
    (void)ignored;
}

void kf_index_expect(const kf_index *shared, kf_job *job, uint64_t lookups, uint64_t to_follow)
{
    kf_index *index =
        (kf_index *)shared; /* Of the fields that change, other threads read only atomic ones. */
    if (index->settled)
        return;
    /* If the look-ups to come are not known, the index moves once those made so far would have paid for it.
     * That costs at most twice as much as the best choice. */
    uint64_t made = atomic_fetch_add(&index->lookups, lookups) + lookups;
    if (KF_MAX(made, to_follow) < index->header.file_bytes / BYTES_PER_LOOKUP ||
        atomic_exchange(&index->settled, true))
        return;
    move_to_huge_pages(index, job);
}
