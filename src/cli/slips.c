#include "cli/slips.h"

#include "base/bits.h"

#include <fnmatch.h>
#include <sys/stat.h>

static bool is_among(const char *name, const char *const *names)
{
    while (*names && strcmp(name, *names) != 0)
        names++;
    return *names != NULL;
}

/* Outputs and reads are often named after one of the call's own files. */
static bool is_file_of_call(const kf_call *call, const struct stat *file)
{
    static const char *const files[] = {"index", "output", "table", "output2", "rest", "rest2", NULL};
    struct stat other;
    KF_FOR_EACH_ARGUMENT (each, call)
        if ((!each->setting || is_among(each->setting->name, files)) && stat(each->value, &other) == 0 &&
            other.st_dev == file->st_dev && other.st_ino == file->st_ino)
            return true;
    return false;
}

/* As the names of mates do, and those of a run's chunks. */
static bool differ_only_in_numbers(const char *a, const char *b)
{
    static const char digits[] = "0123456789";
    for (;; a++, b++) {
        a += strspn(a, digits);
        b += strspn(b, digits);
        if (*a != *b || !*a)
            return *a == *b;
    }
}

static bool is_named_as(const char *path, const char *pattern)
{
    return fnmatch(pattern, path, FNM_EXTMATCH | FNM_CASEFOLD) == 0;
}

static kf_status check_value(const kf_call *call, const kf_argument *given, kf_error *err)
{
    static const char *const seldom_files[] = {"rename", "prefix", "suffix", "tmp_dir", "seq", NULL};
    static const char *const often_files[] = {"sample", "reference", NULL};
    const char *value = given->value, *first = kf_given(call, NULL, 0);
    bool suspect =
        is_among(given->setting->name, seldom_files) ||
        (is_among(given->setting->name, often_files) && first && differ_only_in_numbers(value, first));
    struct stat info;
    if (!suspect || given->joined || stat(value, &info) != 0 || is_file_of_call(call, &info))
        return KF_OK;
    bool is_input;
    kmerfilt_error error;
    if (S_ISFIFO(info.st_mode)) /* It cannot be looked into. The shell's <(...) is under /dev or /proc. */
        is_input = is_named_as(value, "@(/dev/*|/proc/*|*.@(f?(ast)[aq]|fna|[bs]am|cram)?(.*))") ||
                   (first && differ_only_in_numbers(value, first));
    else
        KF_TRY(kf_from_library(kmerfilt_holds_sequences(value, &is_input, &error), &error, err));
    if (!is_input)
        return KF_OK;
    return kf_fail(
        err, KF_ERR_USAGE,
        "--%s needs a value, but %s looks like an input, and would not be read; put the value before it, or if it is the value, write --%s=%s",
        given->setting->flag, value, given->setting->flag, value);
}

kf_status kf_check_swallowed_inputs(const kf_call *call, kf_error *err)
{
    size_t most_files = kf_count_given(call, "interleaved") ? 1 : 2;
    if (call->command->id != KMERFILT_QUERY && !kf_count_given(call, "single") &&
        (kf_count_given(call, "inputs") || kf_count_given(call, NULL) >= most_files))
        return KF_OK; /* The call has no room for another input. */
    KF_FOR_EACH_ARGUMENT (each, call)
        if (each->setting)
            KF_TRY(check_value(call, each, err));
    return KF_OK;
}

/* Aligners take the reference first, and then the reads. */
static bool starts_with_reference(const kf_call *call)
{
    return kf_given(call, NULL, 1) && is_named_as(kf_given(call, NULL, 0), "*.@(fa?(sta)|fna|kmf)?(.*)");
}

/* The call is repeated whole, since without its --deplete it would keep the very reads that were to go. */
void kf_advise_naming_index(const kf_call *call, kf_error *err)
{
    if (kf_count_given(call, "index") || !starts_with_reference(call))
        return;
    kf_error_append(err, "; to screen against the first file: kmerfilt %s", call->command->name);
    KF_FOR_EACH_ARGUMENT (each, call) {
        if (each->setting)
            kf_error_append(err, " --%s", each->setting->flag);
        if (each->value)
            kf_error_append(err, " %s%s", each->value == kf_given(call, NULL, 0) ? "-x " : "", each->value);
    }
}

void kf_doubt_found_index(kf_call *call, const char *found)
{
    if (call->command->id == KMERFILT_QUERY && starts_with_reference(call) &&
        is_named_as(kf_given(call, NULL, 1), "*.@(f?(ast)q|[bs]am|cram)?(.*)"))
        kf_say(&call->console, "warning",
               "the index is %s, and %s is read as reads; to screen against it, put -x before it", found,
               kf_given(call, NULL, 0));
    if (kf_count_given(call, "reference") && !call->console.quiet)
        kf_say(&call->console, "note",
               "the index is %s; --reference is only for decoding CRAM, and -x names what to screen against",
               found);
}

void kf_note_stray_inputs(kf_call *call)
{
    static const char *const selecting[] = {"subtract", "intersect", NULL};
    bool several = kf_count_given(call, NULL) + kf_count_given(call, "files_from") > 1, follows = false;
    KF_FOR_EACH_ARGUMENT (each, call) {
        if (several && follows && !each->setting)
            kf_say(&call->console, "note",
                   "%s is indexed: --subtract and --intersect take one file each time", each->value);
        follows = each->setting && !each->joined && is_among(each->setting->name, selecting);
    }
}

const char *kf_advice_for(kmerfilt_command command, const char *option, size_t size)
{
    enum { SORTING = KMERFILT_FILTER | KMERFILT_CLASSIFY, ANY = -1 };
    static const struct {
        int commands;
        const char *option, *advice;
    } habits[] = {
        {ANY, "-@", "-t sets the threads"},
        {KMERFILT_FILTER, "-v", "--deplete keeps the reads that do not match"},
        {KMERFILT_FILTER, "--invert", "--deplete keeps the reads that do not match"},
        {ANY, "-v", "messages are on unless you give -q, and 'kmerfilt --version' prints the version"},
        {SORTING, "--paired",
         "two files are mates without it; for one file that holds both, give --interleaved"},
        {KMERFILT_QUERY, "--paired",
         "query has a row for each read; filter and classify take two files as mates"},
        {KMERFILT_BUILD | KMERFILT_MERGE, "--db", "-o names the index"},
        {ANY, "--db", "-x names the index"},
        {KMERFILT_SCREENING_COMMANDS, "--ref", "-x names the index, or a FASTA file to screen against"},
        {KMERFILT_FILTER, "--classified-out", "-o gets the reads that match, and --rest the others"},
        {KMERFILT_FILTER, "--unclassified-out", "with --deplete, -o gets the reads that do not match"},
        {ANY, "-k", "k is the index's, which 'kmerfilt build -k' sets"},
    };
    for (size_t i = 0; i < KF_COUNT_OF(habits); i++)
        if (habits[i].commands & (int)command && strlen(habits[i].option) == size &&
            memcmp(habits[i].option, option, size) == 0)
            return habits[i].advice;
    return NULL;
}
