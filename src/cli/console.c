#include "cli/console.h"

#include "base/bits.h"
#include "base/emit.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/ioctl.h>
#include <unistd.h>

#define REDRAW_SECONDS 0.1

kf_figure kf_with_commas(uint64_t number)
{
    kf_figure figure = {{0}};
    char digits[24], *out = figure.text;
    int count = snprintf(digits, sizeof digits, "%" PRIu64, number);
    for (int i = 0; i < count; i++) {
        if (i > 0 && (count - i) % 3 == 0)
            *out++ = ',';
        *out++ = digits[i];
    }
    return figure;
}

kf_figure kf_as_bytes(double bytes)
{
    static const char *const units[] = {"B", "kB", "MB", "GB", "TB"};
    size_t unit = 0;
    for (; bytes >= 999.95 && unit + 1 < KF_COUNT_OF(units); unit++)
        bytes /= 1000;
    kf_figure figure;
    snprintf(figure.text, sizeof figure.text, "%.*f %s", unit > 0, bytes, units[unit]);
    return figure;
}

void kf_console_clear(kf_console *console)
{
    if (console->bar_shown)
        fputs("\r\033[K", stderr);
    console->bar_shown = false;
}

static void draw(const char *phase, uint64_t done, uint64_t total, double seconds, bool is_last)
{
    enum { WIDTH = 24 };
    char line[160], rate[48] = "";
    bool in_bytes = strcmp(phase, "reading") == 0;
    if (in_bytes)
        snprintf(rate, sizeof rate, "  %s/s", kf_as_bytes((double)done / seconds).text);
    if (total > 0 && done > 0) {
        double share = KF_MIN((double)done / (double)total, 1);
        unsigned left = (unsigned)KF_MIN(seconds * (1 - share) / share + 0.5, 1e8);
        char outlook[32] = "more steps follow";
        if (is_last)
            snprintf(outlook, sizeof outlook, "%u:%02u left", left / 60, left % 60);
        snprintf(line, sizeof line, "%-8s [%-*.*s] %3.0f%%%s  %s", phase, WIDTH, (int)(share * WIDTH),
                 "########################", 100 * share, rate, outlook);
    } else {
        snprintf(line, sizeof line, "%-8s %s%s", phase, in_bytes ? kf_as_bytes((double)done).text : "", rate);
    }
    struct winsize window;
    int columns = ioctl(STDERR_FILENO, TIOCGWINSZ, &window) == 0 && window.ws_col > 1 ? window.ws_col : 80;
    fprintf(stderr, "\r%.*s\033[K", columns - 1, line);
}

static bool on_progress(void *listener, const char *phase, uint64_t done, uint64_t total)
{
    kf_console *console = listener;
    double now = kf_seconds();
    if (!console->phase || strcmp(phase, console->phase) != 0) {
        console->phase_started = console->phase ? now : console->started;
        console->phase = phase;
    }
    if (now - console->drawn < REDRAW_SECONDS || now <= console->phase_started)
        return true;
    console->drawn = now;
    console->bar_shown = true;
    draw(phase, done, total, now - console->phase_started,
         !console->last_phase || strcmp(phase, console->last_phase) == 0);
    return true;
}

static void on_note(void *listener, kf_note_kind kind, const char *file, const char *text)
{
    kf_console *console = listener;
    if (kind != KF_HINT || !console->quiet)
        kf_say(console, kind == KF_WARNING ? "warning" : "note", "%s%s%s", file ? file : "", file ? ": " : "",
               text);
}

void kf_console_attach(kf_console *console, kf_context *context)
{
    context->listener = console;
    context->note = on_note;
    if (!console->quiet && isatty(STDERR_FILENO))
        context->progress = on_progress;
}

static size_t spell_as_flag(char *out, const char *field, size_t size)
{
    static const char *const short_flags[][2] = {{"k", "-k"}, {"output2", "-O"}};
    for (size_t i = 0; i < KF_COUNT_OF(short_flags); i++)
        if (strlen(short_flags[i][0]) == size && memcmp(field, short_flags[i][0], size) == 0)
            return (size_t)(stpcpy(out, short_flags[i][1]) - out);
    char *name = stpcpy(out, "--");
    for (size_t i = 0; i < size; i++)
        name[i] = (char)(field[i] == '_' ? '-' : field[i]);
    return strlen("--") + size;
}

void kf_say(kf_console *console, const char *kind, const char *format, ...)
{
    char text[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    char spelled[sizeof text], shown[KF_ESCAPE_ROOM * sizeof text]; /* A file's name may hold any bytes. */
    kf_spell_settings(spelled, sizeof spelled, text, spell_as_flag);
    *kf_emit_text(shown, spelled, strlen(spelled)) = '\0';
    kf_console_clear(console);
    fprintf(stderr, "kmerfilt: %s: %s\n", kind, shown);
}

void kf_say_error(kf_console *console, const kf_error *err)
{
    static const char *const remedies[] = {
        [KF_NO_REMEDY] = "",
        [KF_REMEDY_BUILD_INDEX] = "; if it holds sequences, make one with 'kmerfilt build'",
        [KF_REMEDY_NAME_INDEX] =
            "; put -x before an index (build also takes an exact one, but not from a pipe)",
        [KF_REMEDY_NAME_GENOME] = "; to screen against the first, put -x before it",
        [KF_REMEDY_DEPLETE] = "; to remove reads from a sample, use 'kmerfilt filter --deplete'",
        [KF_REMEDY_JOIN_PARTS] = "; join the parts with 'kmerfilt merge'",
        [KF_REMEDY_GIVE_PAIRS] = ": give two files, or --interleaved",
        [KF_REMEDY_LIST_LABELS] = "; 'kmerfilt info --json' lists them",
    };
    kf_say(console, "error", "%s%s", err->message, remedies[err->remedy]);
}

void kf_summarise(kf_console *console, const char *format, ...)
{
    if (console->quiet)
        return;
    kf_console_clear(console);
    va_list arguments;
    va_start(arguments, format);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fprintf(stderr, " (%.2f s)\n", kf_seconds() - console->started);
}

void kf_summarise_index(kf_console *console, const char *path, const kf_saved *saved)
{
    const kf_header *header = &saved->header;
    const kf_filter_ops *ops = kf_filter_ops_for(header->type, header->flags & KF_FLAG_COUNTS);
    char part[48] = "", labels[64] = "", rate[48] = "no false positives";
    if (header->parts)
        snprintf(part, sizeof part, "part %u/%u, ", header->part, header->parts);
    if (saved->labels)
        snprintf(labels, sizeof labels, " in %s label%s", kf_with_commas(saved->labels).text,
                 saved->labels > 1 ? "s" : "");
    if (!ops->exact)
        snprintf(rate, sizeof rate, "%.2g%% false positives", 100 * saved->stats.fpr);
    kf_summarise(console, "%s: %s%s%s %u-mers%s, %s, %s, %s", path, part, ops->exact_keys ? "" : "about ",
                 kf_with_commas(saved->stats.keys).text, header->k, labels, ops->name,
                 kf_as_bytes((double)header->file_bytes).text, rate);
}
