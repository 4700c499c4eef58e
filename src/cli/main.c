/* Picks the command, and turns signals and failures into messages and exit codes. */
#include "base/bits.h"
#include "base/context.h"
#include "base/limits/resources.h"
#include "cli/options.h"
#include "cli/slips.h"

#include <errno.h>
#include <fcntl.h>
#include <malloc.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

enum { EXIT_USAGE = 2 };

/* For the signal handlers. It is never freed, since one may come at any time. */
static kmerfilt_job *_Atomic running;

static void remove_unfinished_files(void)
{
    kmerfilt_job_abandon(running); // NOLINT(bugprone-signal-handler): it is made for this.
}

static void print_overview(FILE *out)
{
    fprintf(out, "%s\n\nUsage: kmerfilt COMMAND [options] FILES...\n\nCommands:\n", kf_program_about);
    for (const kf_command *command = kf_commands; command->name; command++)
        fprintf(out, "  %-10s%s\n", command->name, command->summary);
    fprintf(
        out,
        "\nExamples:\n%s\n"
        "'kmerfilt COMMAND --help' lists a command's options; 'kmerfilt --version' prints\nthe version.\n",
        kf_program_examples);
}

static void die_of(int number)
{
    remove_unfinished_files();
    signal(number, SIG_DFL);
    raise(number);
}

/* Besides the program and its libraries, only the index is mapped. */
static void on_lost_page(int number)
{
    static const char message[] =
        "kmerfilt: error: the index, or the program itself, was shortened or became unreadable while in use\n";
    (void)number;
    remove_unfinished_files();
    ssize_t written = write(STDERR_FILENO, message, sizeof message - 1);
    (void)written;
    _exit(EXIT_FAILURE);
}

/* Keeps threads from reserving address space that they will not use. */
static void spare_address_space(void)
{
    mallopt(M_ARENA_MAX, 1); /* Otherwise malloc reserves 64 MiB for each thread. */

    /* A thread's stack is as large as RLIMIT_STACK, which a scheduler may set to the job's whole memory. */
    struct rlimit stack;
    if (getrlimit(RLIMIT_STACK, &stack) != 0 || stack.rlim_cur <= KF_USUAL_STACK_BYTES)
        return;
    stack.rlim_cur = KF_USUAL_STACK_BYTES;
    (void)setrlimit(RLIMIT_STACK, &stack);
#if __GLIBC_PREREQ(2, 18) /* glibc has read the limit already; before 2.18 it cannot be told otherwise. */
    pthread_attr_t defaults;
    if (pthread_attr_init(&defaults) != 0)
        return;
    if (pthread_attr_setstacksize(&defaults, KF_USUAL_STACK_BYTES) == 0)
        (void)pthread_setattr_default_np(&defaults);
    pthread_attr_destroy(&defaults);
#endif
}

static void prepare_process(void)
{
    /* A closed stdout must fail, not become whichever file is opened next. */
    for (int fd = STDIN_FILENO; fd <= STDERR_FILENO; fd++)
        if (fcntl(fd, F_GETFD) < 0 && open("/dev/null", fd == STDIN_FILENO ? O_WRONLY : O_RDONLY) < 0)
            _exit(EXIT_FAILURE);

    static const int fatal[] = {SIGINT, SIGTERM, SIGHUP, SIGXCPU};
    for (size_t i = 0; i < KF_COUNT_OF(fatal); i++)
        if (signal(fatal[i], die_of) == SIG_IGN) /* As under nohup. */
            signal(fatal[i], SIG_IGN);
    signal(SIGBUS, on_lost_page);
    signal(SIGPIPE, SIG_IGN); /* These two become failed writes. */
    signal(SIGXFSZ, SIG_IGN);
    atexit(remove_unfinished_files); /* OpenMP exits by itself if it cannot start a thread. */

    struct rlimit files; /* merge keeps every input open. */
    if (getrlimit(RLIMIT_NOFILE, &files) == 0) {
        files.rlim_cur = files.rlim_max;
        (void)setrlimit(RLIMIT_NOFILE, &files);
    }
    if (kf_address_space_is_limited())
        spare_address_space();
    kf_catch_htslib_log();
}

static void print_profile(const kf_call *call, const kmerfilt_result *result)
{
    struct rusage usage = {0};
    (void)getrusage(RUSAGE_SELF, &usage);
    double wall = kf_seconds() - call->console.started;
    double cpu = (double)(usage.ru_utime.tv_sec + usage.ru_stime.tv_sec) +
                 1e-6 * (double)(usage.ru_utime.tv_usec + usage.ru_stime.tv_usec);
    fprintf(stderr, "profile: wall=%.4f cpu=%.4f serial=%.4f\n", wall, cpu,
            wall - result->threaded_seconds + result->serial_seconds);
}

static kf_status fail_unknown_command(const char *name, kf_error *err)
{
    kf_suggestion suggestion = {name, strlen(name)};
    for (size_t i = 0; kf_commands[i].name; i++)
        kf_consider_name(&suggestion, kf_commands[i].name);
    kf_error_set(err, "'%s' is not a command", name);
    if (strcmp(name, "-v") == 0 || strcmp(name, "version") == 0)
        kf_error_append(err, "; --version prints the version");
    else if (strcmp(name, "index") == 0)
        kf_error_append(err, "; build makes an index");
    else if (name[0] == '-')
        kf_error_append(err, "; options come after the command");
    else if (suggestion.closest)
        kf_error_append(err, "; did you mean %s?", suggestion.closest);
    return KF_ERR_USAGE;
}

static kf_status run_job(kf_call *call, kf_error *err)
{
    kmerfilt_error error;
    if (call->command->id & KMERFILT_SCREENING_COMMANDS) {
        /* Left to itself, malloc raises these until each thread keeps the memory of a long record. */
        mallopt(M_MMAP_THRESHOLD, KF_LONG_BATCH);
        mallopt(M_TRIM_THRESHOLD, 2 * KF_LONG_BATCH);
    }
    if (call->command->id & KMERFILT_BUILDING_COMMANDS & ~KMERFILT_MERGE)
        call->console.last_phase = "indexing";
    kf_console_attach(&call->console, kmerfilt_job_options(call->job));
    KF_TRY(kf_from_library(kmerfilt_job_run(call->job, NULL, 0, &error), &error, err));
    kf_print_result(call);
    kf_pass_on_htslib_log(&call->console);
    return KF_OK;
}

static kf_status run_call(kf_call *call, char **words, kf_error *err)
{
    const char *profiling = getenv("KMERFILT_PROFILE");
    unsigned flags = KMERFILT_AS_COMMAND | (profiling && strcmp(profiling, "1") == 0 ? KMERFILT_PROFILE : 0);
    kmerfilt_error error;
    KF_TRY(kf_from_library(kmerfilt_job_create(call->command->id, flags, &call->job, &error), &error, err));
    running = call->job;
    KF_TRY(kf_parse_options(call, words, err));
    if (kf_count_given(call, "help")) {
        kf_print_help(call->command);
        return KF_OK;
    }
    call->console.quiet = kf_count_given(call, "quiet");
    glob_t found = {0};
    kf_status status = kf_complete_settings(call, &found, err);
    if (status == KF_OK)
        status = run_job(call, err);
    globfree(&found);
    if (status == KF_OK && flags & KMERFILT_PROFILE)
        print_profile(call, kmerfilt_job_result(call->job));
    return status;
}

static kf_status run_command(kf_call *call, char **arguments, kf_error *err)
{
    static char help_option[] = "--help";
    const char *name = arguments[0];
    if (strcmp(name, "--version") == 0 || strcmp(name, "-V") == 0) {
        printf("kmerfilt %s\n", kmerfilt_version());
        return KF_OK;
    }
    if (strcmp(name, "help") == 0 && arguments[1]) {
        name = arguments[1];
        arguments[1] = help_option;
    } else if (strcmp(name, "help") == 0 || strcmp(name, "--help") == 0 || strcmp(name, "-h") == 0) {
        print_overview(stdout);
        return KF_OK;
    }
    for (size_t i = 0; kf_commands[i].name; i++)
        if (strcmp(name, kf_commands[i].name) == 0)
            call->command = &kf_commands[i];
    return call->command ? run_call(call, arguments + 1, err) : fail_unknown_command(name, err);
}

int main(int count, char **arguments)
{
    if (count < 2) {
        print_overview(stderr);
        return EXIT_USAGE;
    }
    prepare_process();
    kf_error err;
    kf_call call = {.console = {.started = kf_seconds()}};
    call.console.drawn = call.console.started;
    kf_status status = run_command(&call, arguments + 1, &err);
    if (status == KF_OK && (fflush(stdout) != 0 || ferror(stdout)))
        status = errno == EPIPE ? KF_ERR_CLOSED : kf_fail_errno(&err, "stdout");
    kf_console_clear(&call.console);
    kf_buffer_free(&call.arguments);
    if (status == KF_OK)
        return EXIT_SUCCESS;
    if (status == KF_ERR_CLOSED) { /* Quietly, as other tools end under `| head`, but not as a success. */
        die_of(SIGPIPE);
        return EXIT_FAILURE;
    }
    kf_say(&call.console, "error", "%s", err.message);
    if (status != KF_ERR_USAGE)
        return EXIT_FAILURE;
    fprintf(stderr, "Try 'kmerfilt %s%s--help'.\n", call.command ? call.command->name : "",
            call.command ? " " : "");
    return EXIT_USAGE;
}
