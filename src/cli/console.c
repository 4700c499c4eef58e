#include "cli/console.h"

#include "base/bits.h"
#include "base/context.h"
#include "base/emit.h"

#include <inttypes.h>
#include <stdarg.h>
#include <stdio.h>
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

static void on_notice(void *listener, bool warning, const char *message)
{
    kf_say(listener, warning ? "warning" : "note", "%s", message);
}

void kf_console_attach(kf_console *console, kmerfilt_options *options)
{
    options->listener = console;
    options->notice = on_notice;
    if (!console->quiet && isatty(STDERR_FILENO))
        options->progress = on_progress;
}

void kf_say(kf_console *console, const char *kind, const char *format, ...)
{
    char text[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    char shown[KF_ESCAPE_ROOM * sizeof text]; /* A file's name may hold any bytes. */
    *kf_emit_text(shown, text, strlen(text)) = '\0';
    kf_console_clear(console);
    fprintf(stderr, "kmerfilt: %s: %s\n", kind, shown);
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
