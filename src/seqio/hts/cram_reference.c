/* htslib takes a reference only by name, may read that name as a URL, and writes an index beside it. So
 * the files are opened here, and it is shown links to their descriptors, in a folder that exists only
 * while it opens them. */
#include "seqio/hts/cram_reference.h"

#include "base/bits.h"
#include "base/files/fileio.h"

#include <errno.h>
#include <fcntl.h>
#include <htslib/cram.h>
#include <htslib/faidx.h>
#include <htslib/kstring.h>
#include <limits.h>
#include <pthread.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>
#include <sys/stat.h>
#include <unistd.h>

enum { FASTA, FAI, GZI, FILES };
static const char *const endings[FILES] = {"", ".fai", ".gzi"};

typedef struct {
    int fd;
    char name[32]; /* Under /proc. */
} open_file;

struct kf_cram_reference {
    char *path;
    sam_hdr_t *header;
    faidx_t *index;
    pthread_mutex_t lock; /* Guards the index, which has one position in its file, and the header. */
    _Atomic bool verified[];
};

kf_status kf_cram_forbid_search(htsFile *file, kf_error *err)
{
    /* REF_PATH, REF_CACHE and the default server are all asked by M5, and UR is the last resort. */
    static const char *const search_tags[] = {"M5", "UR"};
    sam_hdr_t *consulted = cram_fd_get_header(file->fp.cram);
    for (int sequence = 0; sequence < sam_hdr_nref(consulted); sequence++) {
        for (size_t i = 0; i < KF_COUNT_OF(search_tags); i++) {
            int removed;
            do { /* A line may repeat a tag. */
                removed = sam_hdr_remove_tag_id(consulted, "SQ", "SN", sam_hdr_tid2name(consulted, sequence),
                                                search_tags[i]);
            } while (removed > 0);
            if (removed < 0)
                return kf_fail(err, KF_ERR_DATA, "the CRAM header has an invalid @SQ line");
        }
    }
    return KF_OK;
}

static void set_descriptor(open_file *file, int fd)
{
    if (file->fd >= 0)
        close(file->fd);
    file->fd = fd;
    snprintf(file->name, sizeof file->name, "/proc/self/fd/%d", fd);
}

static kf_status fail_format(const char *path, kf_error *err)
{
    if (errno == ENOMEM)
        return kf_fail_memory(err);
    if (errno == ENOSPC)
        return kf_fail_errno(err, KF_SETTING("reference") " %s: cannot write its index in %s", path,
                             kf_scratch_folder(NULL));
    return kf_fail(
        err, KF_ERR_DATA,
        KF_SETTING("reference") " %s: cannot be indexed; it must be FASTA with lines of equal length, either "
                                "uncompressed or compressed by bgzip",
        path);
}

/* Uses the index beside the file if there is one, and else builds one in files without a name. */
static kf_status open_files(kf_cram_reference *reference, open_file *files, kf_error *err)
{
    const char *path = reference->path;
    for (int i = FILES - 1; i >= FASTA; i--) {
        char name[PATH_MAX + 8];
        snprintf(name, sizeof name, "%s%s", path, endings[i]);
        set_descriptor(&files[i], open(name, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK));
        struct stat status;
        bool opened = files[i].fd >= 0 && fstat(files[i].fd, &status) == 0;
        if (opened && S_ISREG(status.st_mode))
            continue;
        if (i == FASTA && opened)
            return kf_fail(err, KF_ERR_USAGE, KF_SETTING("reference") " %s: is not a regular file", path);
        if (i == FASTA)
            return kf_fail_errno(err, KF_SETTING("reference") " %s: cannot open the local file", path);
        set_descriptor(&files[i], -1);
    }
    if (files[FAI].fd >= 0)
        reference->index = fai_load3(files[FASTA].name, files[FAI].name, files[GZI].name, 0);
    if (reference->index)
        return KF_OK;
    for (int i = FAI; i < FILES; i++) {
        int fd;
        KF_TRY(kf_scratch_open(NULL, &fd, err));
        set_descriptor(&files[i], fd);
    }
    errno = 0;
    if (fai_build3(files[FASTA].name, files[FAI].name, files[GZI].name) == 0)
        reference->index = fai_load3(files[FASTA].name, files[FAI].name, files[GZI].name, 0);
    return reference->index ? KF_OK : fail_format(path, err);
}

static kf_status link_files(htsFile *file, const char *path, const open_file *files, kf_error *err)
{
    const char *scratch = kf_scratch_folder(NULL);
    char folder[PATH_MAX], links[FILES][PATH_MAX + 16];
    snprintf(folder, sizeof folder, "%s%s/kmerfilt-XXXXXX", *scratch == '/' ? "" : "./", scratch);
    if (!mkdtemp(folder))
        return kf_fail_errno(err, KF_SETTING("reference") " %s: cannot make a temporary folder in %s", path,
                             scratch);
    kf_status status = KF_OK;
    for (int i = FASTA; i < FILES; i++) {
        snprintf(links[i], sizeof links[i], "%s/reference%s", folder, endings[i]);
        if (status == KF_OK && symlink(files[i].name, links[i]) != 0)
            status =
                kf_fail_errno(err, KF_SETTING("reference") " %s: cannot make a link in %s", path, scratch);
    }
    /* The same files have just been loaded, so nothing is wrong with them. */
    if (status == KF_OK && hts_set_opt(file, CRAM_OPT_REFERENCE, links[FASTA]) != 0)
        status = kf_fail(err, KF_ERR_MEMORY,
                         KF_SETTING("reference") " %s: out of memory, or of file descriptors", path);
    for (int i = FASTA; i < FILES; i++)
        (void)unlink(links[i]);
    (void)rmdir(folder);
    return status;
}

kf_status kf_cram_reference_open(kf_cram_reference **reference, htsFile *file, sam_hdr_t *header,
                                 const char *path, kf_error *err)
{
    kf_cram_reference *made = calloc(1, sizeof *made + (size_t)sam_hdr_nref(header) * sizeof *made->verified);
    *reference = made;
    if (!made)
        return kf_fail_memory(err);
    made->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    made->header = header;
    made->path = strdup(path);
    if (!made->path)
        return kf_fail_memory(err);
    open_file files[FILES] = {{.fd = -1}, {.fd = -1}, {.fd = -1}};
    kf_status status = open_files(made, files, err);
    if (status == KF_OK)
        status = link_files(file, path, files, err);
    for (int i = FASTA; i < FILES; i++)
        set_descriptor(&files[i], -1);
    return status;
}

/* The checksum of the sequence in upper case, as an M5 tag writes it. */
static kf_status compute_md5(const kf_cram_reference *reference, const char *name, char *hex, kf_error *err)
{
    enum { PIECE = 1 << 20 };
    hts_md5_context *context = hts_md5_init();
    if (!context)
        return kf_fail_memory(err);
    kf_status status = KF_OK;
    hts_pos_t length = faidx_seq_len(reference->index, name);
    for (hts_pos_t at = 0; at < length && status == KF_OK; at += PIECE) {
        hts_pos_t got;
        errno = 0;
        char *bases = faidx_fetch_seq64(reference->index, name, at, KF_MIN(at + PIECE, length) - 1, &got);
        if (bases) {
            for (hts_pos_t i = 0; i < got; i++)
                bases[i] = (char)(bases[i] >= 'a' && bases[i] <= 'z' ? bases[i] - 'a' + 'A' : bases[i]);
            hts_md5_update(context, bases, (unsigned long)got);
        } else if (errno == ENOMEM) {
            status = kf_fail_memory(err);
        } else {
            status = kf_fail(err, KF_ERR_DATA,
                             KF_SETTING("reference") " %s: cannot read %s; its .fai may be out of date",
                             reference->path, name);
        }
        free(bases);
    }
    unsigned char digest[16];
    hts_md5_final(digest, context);
    hts_md5_destroy(context);
    hts_md5_hex(hex, digest);
    return status;
}

static kf_status compare_md5(const kf_cram_reference *reference, const char *name, bool *same, kf_error *err)
{
    kstring_t stated = KS_INITIALIZE;
    char actual[33];
    int found = sam_hdr_find_tag_id(reference->header, "SQ", "SN", name, "M5", &stated);
    kf_status status = found < -1 ? kf_fail_memory(err) : KF_OK;
    if (found == 0) {
        status = compute_md5(reference, name, actual, err);
        *same = status == KF_OK && strcasecmp(stated.s, actual) == 0;
    }
    ks_free(&stated);
    return status;
}

static kf_status compare_sequence(const kf_cram_reference *reference, int sequence, kf_error *err)
{
    const char *name = sam_hdr_tid2name(reference->header, sequence);
    if (!faidx_has_seq(reference->index, name))
        return KF_OK; /* The record was decoded without it. */
    bool same = faidx_seq_len(reference->index, name) == sam_hdr_tid2len(reference->header, sequence);
    if (same)
        KF_TRY(compare_md5(reference, name, &same, err));
    if (!same)
        return kf_fail(err, KF_ERR_DATA,
                       "sequence %s of " KF_SETTING(
                           "reference") " %s is not the one that the CRAM file was written with",
                       name, reference->path);
    return KF_OK;
}

kf_status kf_cram_reference_verify(kf_cram_reference *reference, int sequence, kf_error *err)
{
    if (sequence < 0 || sequence >= sam_hdr_nref(reference->header) || reference->verified[sequence])
        return KF_OK;
    pthread_mutex_lock(&reference->lock);
    kf_status status = reference->verified[sequence] ? KF_OK : compare_sequence(reference, sequence, err);
    reference->verified[sequence] = status == KF_OK;
    pthread_mutex_unlock(&reference->lock);
    return status;
}

uint64_t kf_cram_reference_length(const kf_cram_reference *reference, int sequence)
{
    bool present = faidx_has_seq(reference->index, sam_hdr_tid2name(reference->header, sequence));
    return present ? (uint64_t)sam_hdr_tid2len(reference->header, sequence) : 0;
}

void kf_cram_reference_free(kf_cram_reference *reference)
{
    if (!reference)
        return;
    if (reference->index)
        fai_destroy(reference->index);
    pthread_mutex_destroy(&reference->lock);
    free(reference->path);
    free(reference);
}
