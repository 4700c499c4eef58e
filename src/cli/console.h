/* Everything that goes to stderr: the progress bar, notes, warnings and the closing summary. */
#pragma once

#include <kmerfilt.h>

typedef struct {
    bool quiet;
    double started;
    bool bar_shown;
    const char *last_phase; /* If not null, the time left is known only in this one. */
    const char *phase;
    double phase_started, drawn;
} kf_console;

/* `last_phase` and `quiet` have been set. Makes the console the listener of a job with these options. */
void kf_console_attach(kf_console *console, kmerfilt_options *options);

/* A line "kmerfilt: KIND: ...", which is shown even with --quiet. */
void kf_say(kf_console *console, const char *kind, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* A line that ends with the time taken, unless --quiet. */
void kf_summarise(kf_console *console, const char *format, ...) __attribute__((format(printf, 2, 3)));

void kf_console_clear(kf_console *console);

/* A number for people to read. */
typedef struct {
    char text[32];
} kf_figure;

kf_figure kf_with_commas(uint64_t number);
kf_figure kf_as_bytes(double bytes);

/* htslib can only print, a line for each record, so its lines are caught. After a run that succeeded they are
 * passed on as a few warnings; one that failed has its own message. */
void kf_catch_htslib_log(void);
void kf_pass_on_htslib_log(kf_console *console);
