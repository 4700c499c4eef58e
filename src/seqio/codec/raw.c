#include "seqio/codec/raw.h"

#include "base/bits.h"
#include "base/files/fileio.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

enum {
    READ_BYTES = 128 << 10,
    PIPE_BYTES = 1 << 20,
    /* A partner is drained beyond the first bound only after a stall. Otherwise the faster of two
     * independent writers would always fill the second. */
    EAGER_DRAIN_BYTES = 4 << 20,
    MOST_DRAIN_BYTES = 64 << 20,
    STALL_MILLISECONDS = 200,
    RETRY_MILLISECONDS = 1,
};

static kf_status open_descriptor(kf_raw *raw, const char *path, kf_error *err)
{
    bool is_stdin = kf_is_standard(path);
    raw->name = strdup(is_stdin ? "stdin" : path);
    if (!raw->name)
        return kf_fail_memory(err);
    do {
        raw->fd = is_stdin ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                           : open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
    } while (raw->fd < 0 && errno == EINTR);
    if (raw->fd < 0)
        return kf_fail_errno(err, "%s: cannot open", raw->name);
    raw->blocking = is_stdin; /* Other processes share the flags of stdin, so they stay as they are. */
    return KF_OK;
}

kf_status kf_raw_open(kf_raw *raw, const char *path, kf_error *err)
{
    *raw = (kf_raw){.fd = -1, .lock = PTHREAD_MUTEX_INITIALIZER};
    KF_TRY(open_descriptor(raw, path, err));
    struct stat status;
    if (fstat(raw->fd, &status) != 0)
        return kf_fail_errno(err, "%s: cannot open", raw->name);
    if (S_ISDIR(status.st_mode))
        return kf_fail(err, KF_ERR_DATA, "%s: is a directory; name the files in it", raw->name);
    if (raw->blocking && (fcntl(raw->fd, F_GETFL) & O_ACCMODE) == O_WRONLY)
        return kf_fail(err, KF_ERR_IO, "%s: is not open for reading", raw->name);
    if (S_ISREG(status.st_mode)) {
        off_t origin = lseek(raw->fd, 0, SEEK_CUR);
        raw->regular = raw->read_first = true;
        raw->origin = origin > 0 ? (uint64_t)origin : 0;
        raw->size = origin < 0 ? 0 : (uint64_t)status.st_size;
    } else if (S_ISFIFO(status.st_mode) && fcntl(raw->fd, F_GETPIPE_SZ) < PIPE_BYTES) {
        (void)fcntl(raw->fd, F_SETPIPE_SZ, PIPE_BYTES); /* A failure only costs speed. */
    }
    return KF_OK;
}

void kf_raw_close(kf_raw *raw)
{
    if (raw->partner)
        raw->partner->partner = NULL;
    if (raw->fd >= 0)
        close(raw->fd);
    free(raw->name);
    kf_buffer_free(&raw->buffer);
    kf_buffer_free(&raw->drained);
    pthread_mutex_destroy(&raw->lock);
}

kf_status kf_raw_link(kf_raw *first, kf_raw *second, kf_error *err)
{
    if (first->regular || second->regular)
        return KF_OK;
    struct stat a, b;
    if (fstat(first->fd, &a) != 0 || fstat(second->fd, &b) != 0)
        return kf_fail_errno(err, "%s: cannot open", first->name);
    if (S_ISFIFO(a.st_mode) && a.st_dev == b.st_dev && a.st_ino == b.st_ino)
        return kf_fail(err, KF_ERR_USAGE, "%s and %s are the same pipe, which can be read only once",
                       first->name, second->name);
    first->partner = second;
    second->partner = first;
    return KF_OK;
}

/* Sizes are compared with each other, not with the bytes read: files in /proc and /sys misreport theirs. */
static kf_status reach_end(kf_raw *raw, kf_error *err)
{
    struct stat status;
    if (raw->regular && fstat(raw->fd, &status) == 0 && (uint64_t)status.st_size < raw->size)
        return kf_fail(err, KF_ERR_DATA, "%s: the file was shortened while it was being read", raw->name);
    raw->ended = true;
    return KF_OK;
}

/* One read, which may give nothing without the input having ended. */
static kf_status read_once(kf_raw *raw, char *data, size_t size, size_t *got, kf_error *err)
{
    ssize_t result = read(raw->fd, data, size);
    *got = result > 0 ? (size_t)result : 0;
    if (result < 0 && errno != EINTR && errno != EAGAIN)
        return kf_fail_errno(err, "%s: cannot read", raw->name);
    if (result > 0 && !raw->blocking)
        raw->read_first = true;
    return result == 0 ? reach_end(raw, err) : KF_OK;
}

/* Held bytes move to the front only once as many have been taken, which keeps the copying linear. */
static kf_status make_room(kf_buffer *buffer, size_t *start, kf_error *err)
{
    size_t held = buffer->size - *start;
    if (*start && *start >= held) {
        memmove(buffer->data, buffer->data + *start, held);
        buffer->size = held;
        *start = 0;
    }
    return kf_buffer_reserve(buffer, READ_BYTES, err);
}

/* With the lock. The pipe is polled again, since its owner may have emptied it, and stdin would block. */
static kf_status drain(kf_raw *raw, kf_error *err)
{
    if (poll(&(struct pollfd){raw->fd, POLLIN, 0}, 1, 0) <= 0)
        return KF_OK;
    KF_TRY(make_room(&raw->drained, &raw->drained_start, err));
    ssize_t result = read(raw->fd, raw->drained.data + raw->drained.size, READ_BYTES);
    if (result < 0)
        return errno == EINTR || errno == EAGAIN ? KF_OK : kf_fail_errno(err, "%s: cannot read", raw->name);
    raw->drained.size += (size_t)result;
    raw->backlog += (size_t)result;
    raw->drained_all = result == 0;
    return KF_OK;
}

/* Drains a partner that has input. `*pause` is how many milliseconds to leave it alone; -1 is for good. */
static kf_status drain_partner(kf_raw *partner, size_t bound, int *pause, kf_error *err)
{
    *pause = RETRY_MILLISECONDS;
    if (pthread_mutex_trylock(&partner->lock) != 0)
        return KF_OK; /* Its own thread is reading it, but may stop. */
    *pause = partner->ended || partner->drained_all ? -1 : partner->backlog >= bound ? STALL_MILLISECONDS : 0;
    kf_status status = *pause ? KF_OK : drain(partner, err);
    pthread_mutex_unlock(&partner->lock);
    return status;
}

static kf_status await_input(kf_raw *raw, kf_error *err)
{
    kf_raw *partner = raw->partner;
    for (int pause = 0;;) {
        bool watching = partner && !pause;
        struct pollfd watched[] = {{raw->fd, POLLIN, 0}, {watching ? partner->fd : -1, POLLIN, 0}};
        int ready = poll(watched, 2, pause ? pause : -1);
        if (ready < 0 && errno != EINTR)
            return kf_fail_errno(err, "%s: cannot wait for input", raw->name);
        if (watched[0].revents)
            return KF_OK;
        if (ready == 0) {
            raw->shares_writer |= pause == STALL_MILLISECONDS;
            pause = 0;
        } else if (watching && watched[1].revents) {
            KF_TRY(drain_partner(partner, raw->shares_writer ? MOST_DRAIN_BYTES : EAGER_DRAIN_BYTES, &pause,
                                 err));
        }
    }
}

static kf_status read_locked(kf_raw *raw, char *data, size_t size, size_t *got, kf_error *err)
{
    *got = KF_MIN(size, (size_t)raw->backlog);
    if (*got)
        memcpy(data, raw->drained.data + raw->drained_start, *got);
    else if (raw->drained_all)
        raw->ended = true;
    raw->drained_start += *got;
    raw->backlog -= *got;
    for (bool wait = !raw->read_first; !*got && !raw->ended; wait = true) {
        if (wait)
            KF_TRY(await_input(raw, err));
        KF_TRY(read_once(raw, data, size, got, err));
    }
    return KF_OK;
}

/* At least one byte, unless the input ends. */
static kf_status read_some(kf_raw *raw, char *data, size_t size, size_t *got, kf_error *err)
{
    pthread_mutex_lock(&raw->lock);
    kf_status status = read_locked(raw, data, size, got, err);
    pthread_mutex_unlock(&raw->lock);
    return status;
}

kf_status kf_raw_need(kf_raw *raw, size_t size, kf_error *err)
{
    while (kf_raw_held(raw) < size && !raw->ended) {
        size_t got;
        KF_TRY(make_room(&raw->buffer, &raw->start, err));
        KF_TRY(read_some(raw, raw->buffer.data + raw->buffer.size, READ_BYTES, &got, err));
        raw->buffer.size += got;
    }
    return KF_OK;
}

kf_status kf_raw_read(kf_raw *raw, char *data, size_t size, size_t *got, kf_error *err)
{
    *got = KF_MIN(size, kf_raw_held(raw));
    if (*got)
        memcpy(data, kf_raw_data(raw), *got);
    kf_raw_take(raw, *got);
    while (*got < size && !raw->ended) {
        size_t more;
        KF_TRY(read_some(raw, data + *got, size - *got, &more, err));
        *got += more;
        raw->taken += more;
    }
    return KF_OK;
}

kf_status kf_raw_put_back(kf_raw *raw, kf_buffer *bytes, kf_error *err)
{
    size_t size = bytes->size;
    KF_TRY(kf_buffer_append(bytes, kf_raw_data(raw), kf_raw_held(raw), err));
    kf_buffer_swap(&raw->buffer, bytes);
    raw->start = 0;
    raw->taken -= size;
    return KF_OK;
}

uint64_t kf_raw_most_ahead(const kf_raw *raw)
{
    /* The partner's reads may be several times as long, as with a cell barcode and its transcript. */
    enum { PARTNER_RATIO = 8 };
    return raw->partner ? MOST_DRAIN_BYTES / PARTNER_RATIO : UINT64_MAX;
}

bool kf_raw_may_read_ahead(const kf_raw *raw)
{
    return !raw->partner || raw->partner->backlog < EAGER_DRAIN_BYTES;
}
