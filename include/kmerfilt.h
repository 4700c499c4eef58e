/* libkmerfilt: indexes of the k-mers of DNA, and the same filters on any byte keys.
 *
 * Compile and link with `pkg-config --cflags --libs kmerfilt`. The library keeps no global state, and
 * never prints or exits. Two that it uses may: htslib logs faults in SAM, BAM and CRAM to stderr unless
 * hts_set_log_level silences it, and OpenMP exits if it cannot start a thread.
 *
 * Errors.   A function that can fail returns a status. If that is not KMERFILT_OK, it has written a
 *           message to `*error`, unless `error` is null, and has set any new handle to null.
 * Files.    A call's files appear whole, all together, or not at all. "-" is stdin or stdout.
 * Threads.  Any number of threads may use a handle at once through functions that take it as const. No thread
 *           of the library's works on after a call, so a child that is forked between calls may use the
 *           library, and the handles that it inherits.
 * Structs.  Each starts with its own size, so that later releases can add fields at its end. Set `size`,
 *           and leave at zero what you do not need: zero always means the default.
 *               kmerfilt_options options = {.size = sizeof options, .k = 25};
 */
#ifndef KMERFILT_H
#define KMERFILT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#if defined(__GNUC__)
#define KMERFILT_API __attribute__((visibility("default")))
#define KMERFILT_CHECK __attribute__((warn_unused_result))
#else
#define KMERFILT_API
#define KMERFILT_CHECK
#endif

typedef enum {
    KMERFILT_OK = 0,
    KMERFILT_ERR_USAGE = 1,     /* A bad argument, or a thing that the type cannot do. */
    KMERFILT_ERR_DATA = 2,      /* Bad input, or a damaged file. */
    KMERFILT_ERR_IO = 3,        /* The system refused a read or write. */
    KMERFILT_ERR_MEMORY = 4,    /* An allocation failed, or the work does not fit `max_memory`. */
    KMERFILT_ERR_FULL = 5,      /* There is no room left at the false-positive rate. */
    KMERFILT_ERR_ABSENT = 6,    /* The key to delete is not there. */
    KMERFILT_ERR_CANCELLED = 7, /* The progress callback asked to stop. */
    KMERFILT_ERR_CLOSED = 8     /* With KMERFILT_AS_COMMAND only: the reader of an output pipe has gone. */
} kmerfilt_status;

typedef struct {
    char message[1024];
} kmerfilt_error;

/* With every type, a key that went in is always found, and any other with a chance of at most `fpr`. */
typedef enum {
    KMERFILT_BLOOM = 0,    /* The fastest. Deletes only with `counts`. */
    KMERFILT_CLASSIC = 1,  /* The textbook Bloom filter. */
    KMERFILT_QUOTIENT = 2, /* Deletes, and can keep counts. */
    KMERFILT_CUCKOO = 3,   /* Deletes. */
    KMERFILT_STATIC = 4,   /* The smallest. K-mers only. */
    KMERFILT_EXACT = 5     /* No false positives, and can keep counts. K-mers only, with k up to 32. */
} kmerfilt_type;

/* The callbacks run on any of the call's threads, but one at a time, and their texts last until they return.
 */

/* Called often, with a phase such as "reading" or "writing". `total` is 0 if it is not known. Return true to
 * go on, or false to cancel the call. */
typedef bool kmerfilt_progress(void *listener, const char *phase, uint64_t done, uint64_t total);

/* Something that the user should hear of. After a warning the result may well not be what was meant. */
typedef void kmerfilt_notice(void *listener, bool warning, const char *message);

/* How to make a set or an index, and what any long call may use. Each call reads only what concerns it. */
/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): released fields keep their places. */
typedef struct {
    size_t size;
    double fpr;        /* 1e-6 to 0.25; default 0.01. */
    uint64_t capacity; /* Distinct keys to make room for. A set needs it; an index fits its input. */
    kmerfilt_type type;
    bool counts; /* Keep how often each key occurred. */

    /* For an index only. */
    bool stranded;               /* Tell a k-mer from its reverse complement. */
    unsigned k;                  /* 1 to 64; default 31. */
    unsigned threads;            /* Default: the job's CPUs. */
    uint64_t min_count;          /* Only k-mers seen at least this often. */
    uint64_t max_memory;         /* In bytes. Default: the job's allocation, else the machine's. */
    const char *tmp_dir;         /* Default: $TMPDIR. */
    const char *const *subtract; /* Leave out the k-mers of these files. */
    size_t subtract_count;
    const char *const *intersect; /* Keep only the k-mers that are in each of these files. */
    size_t intersect_count;
    const char *reference; /* The FASTA file that CRAM input was compressed against. */
    kmerfilt_progress *progress;
    kmerfilt_notice *notice;
    void *listener;  /* Passed to those two. */
    bool small;      /* The smallest index, as --small builds it. Leave `type` and `fpr` at zero. */
    bool type_given; /* A `type` of zero is KMERFILT_BLOOM, whatever `small` or labels would choose. */
    /* "file", "record" or the path of a table, as --labels takes them. A `type` of zero then stands for
     * KMERFILT_STATIC, as it does if an input is a labelled index; KMERFILT_EXACT is the other choice. */
    const char *labels;
} kmerfilt_options;

/* "X.Y.Z" */
KMERFILT_API const char *kmerfilt_version(void);

/* ---- Indexes of k-mers ---- */

typedef struct kmerfilt_index kmerfilt_index;

/* Indexes `count` files, of any format that `kmerfilt build` reads, and saves the index as `path`, whole
 * or not at all. `options` may be null. */
KMERFILT_API KMERFILT_CHECK kmerfilt_status kmerfilt_build(const char *const *inputs, size_t count,
                                                           const char *path, const kmerfilt_options *options,
                                                           kmerfilt_error *error);

/* Each changes the index file `path`, wholly or not at all, as `kmerfilt add` and `kmerfilt remove` do.
 * Handles that are open keep the old index. They give KMERFILT_ERR_FULL or KMERFILT_ERR_ABSENT if the k-mers
 * do not fit, or are not all there. `options` may be null. */
KMERFILT_API KMERFILT_CHECK kmerfilt_status kmerfilt_add(const char *const *inputs, size_t count,
                                                         const char *path, const kmerfilt_options *options,
                                                         kmerfilt_error *error);
KMERFILT_API KMERFILT_CHECK kmerfilt_status kmerfilt_remove(const char *const *inputs, size_t count,
                                                            const char *path, const kmerfilt_options *options,
                                                            kmerfilt_error *error);

/* Saves as `path` the union of indexes with equal settings, or the index that a set of parts makes. */
KMERFILT_API KMERFILT_CHECK kmerfilt_status kmerfilt_merge(const char *const *indexes, size_t count,
                                                           const char *path, const kmerfilt_options *options,
                                                           kmerfilt_error *error);

/* Flags. The first is for a few look-ups in a large index; the others are the command's --load. */
#define KMERFILT_NO_VERIFY 1U /* Do not read the file in and check it first. */
#define KMERFILT_LOAD_MAP 2U  /* Never copy it. */
#define KMERFILT_LOAD_COPY 4U /* Copy it at once. */

/* Maps the file, so processes share one copy. If the mapping lacks huge pages and memory is plentiful, long
 * work in kmerfilt_screen or kmerfilt_match_many replaces it with a copy that has them. The file may be
 * replaced or deleted while open, but a process whose index is shortened in place gets SIGBUS. */
KMERFILT_API KMERFILT_CHECK kmerfilt_status kmerfilt_open(const char *path, unsigned flags,
                                                          kmerfilt_index **index, kmerfilt_error *error);

/* Saves a copy as `path`, whole or not at all. */
KMERFILT_API KMERFILT_CHECK kmerfilt_status kmerfilt_save(const kmerfilt_index *index, const char *path,
                                                          kmerfilt_error *error);

/* Accepts null. */
KMERFILT_API void kmerfilt_close(kmerfilt_index *index);

typedef struct {
    size_t size;
    kmerfilt_type type;
    unsigned k;
    bool stranded;
    bool counts;
    uint64_t kmers; /* Distinct; `kmerfilt info` says for which types it is an estimate. */
    uint64_t bytes;
    double fpr;      /* From the filter's real fill. */
    uint64_t labels; /* 0 for an index without. */

    /* These are as the keys of `kmerfilt info --json`. */
    unsigned format_version, part, parts; /* The last two are 0 for a whole index. */
    bool kmers_estimated;
    uint64_t min_match; /* The default that was set when it was built, or 0 for k + 7. */
    uint64_t count_limit, shards, capacity, label_bytes;
    double fpr_requested, bits_per_kmer;
} kmerfilt_info;

/* Fills in `*info`, whose `size` the caller has set. */
KMERFILT_API void kmerfilt_describe(const kmerfilt_index *index, kmerfilt_info *info);

/* The name of a label, which lasts as long as the handle, or null if there is none of that number. `*kmers`
 * gets its distinct k-mers, unless `kmers` is null. */
KMERFILT_API const char *kmerfilt_label(const kmerfilt_index *index, size_t label, uint64_t *kmers);

/* Looks up every k-mer. counts[i], for each i below `length`, is for the k-mer that starts at base i: 0
 * for a miss or where no k-mer starts, else 1 or the stored count. Any letter but A, C, G, T and U, in
 * either case, is no base. */
KMERFILT_API KMERFILT_CHECK kmerfilt_status kmerfilt_query(const kmerfilt_index *index, const char *sequence,
                                                           size_t length, uint64_t *counts,
                                                           kmerfilt_error *error);

/* For `min_complexity`: no test. */
#define KMERFILT_ANY_COMPLEXITY (-1)

/* A read matches if stretches of consecutive hits that are long and varied enough cover enough of it. With
 * `sensitive` and a k below 31, the first two default to 38 bases and 30 8-mers. */
typedef struct {
    size_t size;
    uint64_t min_match; /* Bases in a stretch; default k + 7, or k + 10 for a `small` index. */
    int min_complexity; /* Different 8-mers in it; default 3/4 of those in min_match bases, at most 24. */
    double min_cover;   /* 0 to 1. */
    bool sensitive;     /* Extend stretches through errors, as --sensitive does. */
    unsigned min_score; /* Then: up to 200. The default follows k, the rate and the read's length. */
} kmerfilt_rule;

/* Judges a read as `kmerfilt filter` does. `rule` may be null. */
KMERFILT_API KMERFILT_CHECK kmerfilt_status kmerfilt_match(const kmerfilt_index *index, const char *read,
                                                           size_t length, const kmerfilt_rule *rule,
                                                           bool *match, kmerfilt_error *error);

/* Judges many reads, several times as fast as one by one, and on `options->threads` threads if they are
 * enough work. matches[i] and covered[i] are for reads[i], which has lengths[i] letters. `covered` gets the
 * bases in matching stretches, which takes longer. Either may be null, as may `rule` and `options`.
 * `options->notice` hears what kmerfilt_screen would say of the rule and of a file of these reads. */
KMERFILT_API KMERFILT_CHECK kmerfilt_status
kmerfilt_match_many(const kmerfilt_index *index, const char *const *reads, const size_t *lengths,
                    size_t count, const kmerfilt_rule *rule, const kmerfilt_options *options, bool *matches,
                    uint64_t *covered, kmerfilt_error *error);

typedef struct {
    uint64_t label; /* Its number. */
    uint64_t hits, covered;
} kmerfilt_label_match;

/* Finds the labels that a sequence matches, as `kmerfilt query --format labels` does. `*count` gets their
 * number, and `matches` the first `room` of them, in order. An index without labels counts as label 0. */
KMERFILT_API KMERFILT_CHECK kmerfilt_status kmerfilt_match_labels(const kmerfilt_index *index,
                                                                  const char *sequence, size_t length,
                                                                  const kmerfilt_rule *rule,
                                                                  kmerfilt_label_match *matches, size_t room,
                                                                  size_t *count, kmerfilt_error *error);

/* ---- Screening files of reads ---- */

/* For `level`: store without compressing. */
#define KMERFILT_LEVEL_0 (-1)

/* The fields are the options of `kmerfilt filter` and `kmerfilt classify`. A null output is not written. */
typedef struct {
    size_t size;
    const char *const *inputs; /* Files of reads, screened in turn into the same outputs. */
    const char *const *mates;  /* Null, or the file of second mates for each input. */
    size_t input_count;
    const kmerfilt_rule *rule; /* May be null. */

    /* Without `mates`, the reads of a file are single unless SAM, BAM or CRAM flags neighbours as mates. */
    bool interleaved;   /* Each file holds both mates of each pair, in turn. */
    bool single;        /* Every read is judged alone, and secondary records are dropped. */
    bool both;          /* A pair matches only if both mates do. */
    bool no_name_check; /* Do not check that mates have one name. */

    bool classify; /* Sort the reads among the indexes or labels. Otherwise one index filters them. */
    bool deplete;  /* Filtering: keep the reads that do not match. */
    bool mask;     /* Filtering: write the others to `output` too, with N for each base. */
    bool bam;      /* Write reads as BAM whatever their file's name. Otherwise .gz, .zst or .bam decides. */

    /* Filtering. Without a file of their own, second mates follow the first. */
    const char *output, *output2; /* The kept reads, and their second mates. */
    const char *rest, *rest2;     /* The others. */
    const char *rename;           /* Titles become this and the read's or pair's number. */

    /* Classifying. */
    const char *const *names; /* Of each index's bin, unless it has labels. Default: the stem of its file. */
    const char *prefix;       /* Each bin's reads go to PREFIX.BIN.SUFFIX, with BIN_1 and BIN_2 for pairs. */
    const char *suffix;       /* Default: fq.gz. */
    const char *table;        /* The reads and bases of each bin. */

    const char *summary; /* Totals and settings as JSON. */
    const char *multiqc; /* Totals for MultiQC. */
    const char *sample;  /* The name in those two. Default: the first input's stem. */
    int64_t level;       /* Of compression: up to 12 for .gz and .bam, and 19 for .zst. */

    /* Filtering: match only by the k-mers of these labels. */
    const char *const *labels;
    size_t label_count;

    /* Classifying. */
    const char *report;      /* A row for each label that was matched. */
    const char *assignments; /* A row for each read or pair. */
    uint64_t min_margin;     /* In hits. By default a lead must be one that false positives cannot explain. */
} kmerfilt_screening;

typedef struct {
    uint64_t reads, bases;
} kmerfilt_bin;

/* Mates count singly, and both mates of a matching pair match. */
typedef struct {
    size_t size;
    uint64_t reads, bases;
    uint64_t reads_matched, bases_matched;
    uint64_t reads_kept;      /* When filtering. */
    uint64_t reads_too_short; /* Shorter than every index's k. */
    /* If the caller sets it, it gets a bin for each index, or when classifying each of its labels, then one
     * for the ambiguous reads, and one for those that match none. `bin_room` says how many it can take. */
    kmerfilt_bin *bins;
    size_t bin_room;
    uint64_t kmers, hits; /* Of a job that queries. */
} kmerfilt_totals;

/* Screens files against `count` indexes. `options` may be null, and so may `totals`, whose `size` the caller
 * has set. */
KMERFILT_API KMERFILT_CHECK kmerfilt_status kmerfilt_screen(const kmerfilt_index *const *indexes,
                                                            size_t count, const kmerfilt_screening *screening,
                                                            const kmerfilt_options *options,
                                                            kmerfilt_totals *totals, kmerfilt_error *error);

/* ---- Jobs: any command of the program, with its settings by name ----
 *
 *     kmerfilt_job_create(KMERFILT_HIST, 0, &job, &error);
 *     kmerfilt_job_set(job, "index", "reads.kmf", &error);
 *     kmerfilt_job_run(job, NULL, 0, &error);
 *     ... kmerfilt_job_result(job)->spectrum ...
 *     kmerfilt_job_free(job);
 *
 * The command and the Python package are made of these, and the functions above that build and screen run
 * such a job too. The structs of this part are the library's own, so they have no size. */

typedef enum {
    KMERFILT_BUILD = 1 << 0,
    KMERFILT_ADD = 1 << 1,
    KMERFILT_REMOVE = 1 << 2,
    KMERFILT_MERGE = 1 << 3,
    KMERFILT_QUERY = 1 << 4,
    KMERFILT_FILTER = 1 << 5,
    KMERFILT_CLASSIFY = 1 << 6,
    KMERFILT_INFO = 1 << 7,
    KMERFILT_VERIFY = 1 << 8,
    KMERFILT_DUMP = 1 << 9,
    KMERFILT_HIST = 1 << 10
} kmerfilt_command;

/* Those that write an index, and those that look reads up in one. */
#define KMERFILT_BUILDING_COMMANDS (KMERFILT_BUILD | KMERFILT_ADD | KMERFILT_REMOVE | KMERFILT_MERGE)
#define KMERFILT_SCREENING_COMMANDS (KMERFILT_QUERY | KMERFILT_FILTER | KMERFILT_CLASSIFY)

typedef enum {
    KMERFILT_FLAG, /* It has no value. */
    KMERFILT_TEXT,
    KMERFILT_LIST, /* Each value is added to those before. */
    KMERFILT_CHOICE,
    KMERFILT_COUNT, /* K, M, G and T are powers of 1000. */
    KMERFILT_SIZE,  /* They are powers of 1024. */
    KMERFILT_REAL
} kmerfilt_kind;

typedef struct {
    unsigned commands; /* Those that take it. */
    const char *name;  /* For kmerfilt_job_set, and Python's keyword. */
    kmerfilt_kind kind;

    /* For a command line. They are null or 0 if it has no flag. */
    const char *heading, *flag;
    char letter;
    const char *value; /* What the help calls it, such as "FILE". */
    const char *help;
    const char *(*choice)(unsigned number); /* The values of a choice; null after the last. */
} kmerfilt_setting;

/* The settings of all commands, by number; null after the last. The list "inputs" has the files of
 * sequences, which for `filter` and `classify` are lanes, with their second files in "mates". The flag
 * "details" asks for the result's `json` and `rows`. */
KMERFILT_API const kmerfilt_setting *kmerfilt_setting_at(size_t number);

typedef struct kmerfilt_job kmerfilt_job;

/* Flags. The first is for a program that takes the command's flags, and does not fork: messages name those,
 * and say what to type. The second measures the result's times. */
#define KMERFILT_AS_COMMAND 1U
#define KMERFILT_PROFILE 2U

KMERFILT_API KMERFILT_CHECK kmerfilt_status kmerfilt_job_create(kmerfilt_command command, unsigned flags,
                                                                kmerfilt_job **job, kmerfilt_error *error);

/* `value` is as it would be typed, or null for a flag. It is not copied, so it must outlive the job. No
 * output is written unless it is named; only `build` has a default name for its own. A value that is refused
 * changes nothing. */
KMERFILT_API KMERFILT_CHECK kmerfilt_status kmerfilt_job_set(kmerfilt_job *job, const char *name,
                                                             const char *value, kmerfilt_error *error);

/* The structs that the settings fill: to set the callbacks in, or for the functions that judge reads. Only
 * `progress`, `notice` and `listener` may be changed: the job frees the lists. */
KMERFILT_API kmerfilt_options *kmerfilt_job_options(kmerfilt_job *job);
KMERFILT_API const kmerfilt_rule *kmerfilt_job_rule(const kmerfilt_job *job);

/* Runs it, once. For a command that only reads indexes, `count` open ones may stand in place of the setting
 * "index"; they must outlive the job. */
KMERFILT_API KMERFILT_CHECK kmerfilt_status kmerfilt_job_run(kmerfilt_job *job,
                                                             const kmerfilt_index *const *indexes,
                                                             size_t count, kmerfilt_error *error);

/* A row of `classify --report`. */
typedef struct {
    size_t bin;
    uint64_t unique, shared; /* Reads that it leads alone, and with others. */
    uint64_t kmers;
    double breadth;
} kmerfilt_label_row;

/* What a command does not give is null or 0. */
typedef struct {
    const char *index;         /* The path of the index that was written, or of the first that was read, */
    const kmerfilt_info *info; /* and what it holds. */

    const kmerfilt_totals *totals; /* Its `bin_room` is the number of bins. */
    const char *const *bin_names;
    bool by_label;                  /* Some of them are labels. */
    const kmerfilt_label_row *rows; /* Most reads first. */
    size_t row_count;

    const char *json; /* As --summary writes it, or `info --json`. */

    const uint64_t *spectrum; /* The k-mers with a count of 1, 2 and so on. The last has all above "high". */
    size_t spectrum_size;

    /* The time in pipelines and parallel loops, and of that, in the busiest serial stage of each. */
    double threaded_seconds, serial_seconds;
} kmerfilt_result;

/* After a run that succeeded. It lasts as long as the job. */
KMERFILT_API const kmerfilt_result *kmerfilt_job_result(const kmerfilt_job *job);

/* With KMERFILT_AS_COMMAND: removes the unfinished files of a running job, which then fails. It accepts null,
 * and is safe in a signal handler. */
KMERFILT_API void kmerfilt_job_abandon(kmerfilt_job *job);

/* Accepts null. */
KMERFILT_API void kmerfilt_job_free(kmerfilt_job *job);

/* Whether a regular file holds FASTA, FASTQ, SAM, BAM or CRAM, compressed or not. */
KMERFILT_API KMERFILT_CHECK kmerfilt_status kmerfilt_holds_sequences(const char *path, bool *holds,
                                                                     kmerfilt_error *error);

/* ---- Sets of byte keys ---- */

typedef struct kmerfilt_set kmerfilt_set;

/* An empty set in memory, for `options->capacity` keys at the rate `options->fpr`. */
KMERFILT_API KMERFILT_CHECK kmerfilt_status kmerfilt_set_create(const kmerfilt_options *options,
                                                                kmerfilt_set **set, kmerfilt_error *error);

/* Saves the set as `path`, whole or not at all. */
KMERFILT_API KMERFILT_CHECK kmerfilt_status kmerfilt_set_save(const kmerfilt_set *set, const char *path,
                                                              kmerfilt_error *error);

/* Reads a saved set into memory. */
KMERFILT_API KMERFILT_CHECK kmerfilt_status kmerfilt_set_load(const char *path, kmerfilt_set **set,
                                                              kmerfilt_error *error);

/* Accepts null. */
KMERFILT_API void kmerfilt_set_free(kmerfilt_set *set);

/* Rather than break the rate, it gives KMERFILT_ERR_FULL and changes nothing. In a cuckoo set, and a
 * quotient set without counts, each repeat of a key takes the room of one more key. */
KMERFILT_API KMERFILT_CHECK kmerfilt_status kmerfilt_set_insert(kmerfilt_set *set, const void *key,
                                                                size_t size, kmerfilt_error *error);

KMERFILT_API bool kmerfilt_set_contains(const kmerfilt_set *set, const void *key, size_t size);

/* 0 for a miss. Else 1, or with `counts` no less than the true count, short of the type's ceiling. */
KMERFILT_API uint64_t kmerfilt_set_count(const kmerfilt_set *set, const void *key, size_t size);

/* Undoes one insert. Delete only what was inserted: deleting a false positive loses another key. */
KMERFILT_API KMERFILT_CHECK kmerfilt_status kmerfilt_set_delete(kmerfilt_set *set, const void *key,
                                                                size_t size, kmerfilt_error *error);

#ifdef __cplusplus
}
#endif

#endif
