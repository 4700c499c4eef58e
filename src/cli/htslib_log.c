/* What htslib has to say of SAM, BAM and CRAM input, such as that it took a read with an unknown RNAME for an
 * unmapped one. */
#include "cli/console.h"

#include "base/bits.h"

#include <htslib/hts_log.h>
#include <inttypes.h>
#include <pthread.h>
#include <stdio.h>

enum { MOST_KINDS = 8, LINE_BYTES = 400 };

/* A line is "[W::function] text". Of each kind of line, the first is kept and the others are counted. */
static struct {
    pthread_mutex_t lock;
    struct {
        char line[LINE_BYTES];
        uint64_t count;
    } kinds[MOST_KINDS];
    size_t kind_count;
} caught = {PTHREAD_MUTEX_INITIALIZER};

/* The line that this thread is printing, which comes in several writes. */
static _Thread_local struct {
    char text[LINE_BYTES];
    size_t size;
} pending;

/* Two lines are of one kind if they agree up to the first detail, which is in quotes or is a number. */
static bool same_kind(const char *a, const char *b)
{
    size_t function = strcspn(a, " "), size = function + strcspn(a + function, "\"'0123456789");
    return strncmp(a, b, size) == 0;
}

static void keep_line(const char *line)
{
    pthread_mutex_lock(&caught.lock);
    size_t kind = 0;
    while (kind < caught.kind_count && !same_kind(caught.kinds[kind].line, line))
        kind++;
    if (kind == caught.kind_count && kind < MOST_KINDS)
        snprintf(caught.kinds[caught.kind_count++].line, LINE_BYTES, "%s", line);
    caught.kinds[KF_MIN(kind, MOST_KINDS - 1)].count++;
    pthread_mutex_unlock(&caught.lock);
}

static bool starts_log_line(const char *data, size_t size)
{
    return size >= strlen("[W::") && data[0] == '[' && data[2] == ':' && data[3] == ':';
}

static ssize_t write_or_catch(void *real_stderr, const char *data, size_t size)
{
    if (pending.size == 0 && !starts_log_line(data, size))
        return (ssize_t)fwrite(data, 1, size, real_stderr);
    size_t kept = KF_MIN(size, LINE_BYTES - 1 - pending.size);
    memcpy(pending.text + pending.size, data, kept);
    pending.size += kept;
    if (size > 0 && data[size - 1] == '\n') {
        pending.text[pending.size - 1] = '\0';
        keep_line(pending.text);
        pending.size = 0;
    }
    return (ssize_t)size;
}

/* If the stream cannot be made, htslib's lines simply appear as they are. */
void kf_catch_htslib_log(void)
{
    hts_set_log_level(HTS_LOG_WARNING);
    FILE *stream = fopencookie(stderr, "w", (cookie_io_functions_t){.write = write_or_catch});
    if (stream && setvbuf(stream, NULL, _IONBF, 0) == 0)
        stderr = stream;
}

void kf_pass_on_htslib_log(kf_console *console)
{
    for (size_t kind = 0; kind < caught.kind_count; kind++) {
        const char *line = caught.kinds[kind].line, *text = line + strcspn(line, " ");
        uint64_t more = caught.kinds[kind].count - 1;
        if (more > 0)
            kf_say(console, "warning", "htslib:%s (and %" PRIu64 " more)", text, more);
        else
            kf_say(console, "warning", "htslib:%s", text);
    }
}
