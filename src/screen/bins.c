#include "screen/bins.h"

#include "base/checksum.h"
#include "base/dictionary.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

/* File systems allow 255 bytes, which must hold the prefix and the suffix too. */
enum { MOST_NAME_BYTES = 160 };

static kf_status check_names(const kf_bins *bins, const kf_screen_options *options, kf_dictionary *seen,
                             kf_error *err)
{
    /* The extra bins go first, so that the one that is named is an index's. */
    for (size_t i = 0, target = 0; i < bins->count; i++) {
        size_t bin = (kf_extra_bin(bins, 0) + i) % bins->count;
        uint32_t number;
        KF_TRY(kf_dictionary_add(seen, bins->names[bin], strlen(bins->names[bin]) + 1, &number, err));
        if (number == i)
            continue;
        while (target + 1 < options->target_count && bins->firsts[target + 1] <= bin)
            target++;
        const kf_index *index = options->targets[target].index;
        return kf_fail(err, KF_ERR_USAGE, "%s: two bins would be named '%.200s'; %s", index->path,
                       bins->names[bin],
                       index->labels.count ? "build one index of them all, in which equal names share a label"
                                           : "rename the index, or link to it under another name");
    }
    return KF_OK;
}

kf_status kf_bins_init(kf_bins *bins, const kf_screen_options *options, kf_error *err)
{
    bool classifying = options->job == KMERFILT_CLASSIFY;
    *bins = (kf_bins){.firsts = calloc(options->target_count, sizeof *bins->firsts)};
    if (!bins->firsts)
        return kf_fail_memory(err);
    for (size_t i = 0; i < options->target_count; i++) {
        bins->firsts[i] = bins->count;
        bins->count += classifying ? kf_panel_labels(kf_panel_of(options->targets[i].index)) : 1;
    }
    bins->count += KF_EXTRA_BINS;
    bins->names = calloc(bins->count, sizeof *bins->names);
    if (!bins->names)
        return kf_fail_memory(err);
    for (size_t i = 0; i < options->target_count; i++) {
        const kf_labels *labels = &options->targets[i].index->labels;
        bins->names[bins->firsts[i]] = options->targets[i].name;
        for (uint32_t label = 0; classifying && label < labels->count; label++)
            bins->names[bins->firsts[i] + label] = labels->names[label];
    }
    bins->names[kf_extra_bin(bins, KF_BIN_AMBIGUOUS)] = "ambiguous";
    bins->names[kf_extra_bin(bins, KF_BIN_NONE)] = "none";
    kf_dictionary seen = {0};
    kf_status status = classifying ? check_names(bins, options, &seen, err) : KF_OK;
    kf_dictionary_free(&seen);
    return status;
}

/* A label is any text, but must not lead into another folder, or hide its file. Bytes are escaped as in a
 * URL, so different labels get different names. A long one is cut, and ends in "%%" and its checksum. */
static void escape_for_file(char *out, const char *label)
{
    enum { CHECKSUM_BYTES = 18, DELETE = 0x7f, CONTINUATION_MASK = 0xc0, CONTINUATION = 0x80 };
    size_t size = 0, fitting = 0;
    for (const unsigned char *at = (const unsigned char *)label; *at; at++) {
        if (size <= MOST_NAME_BYTES - CHECKSUM_BYTES && (*at & CONTINUATION_MASK) != CONTINUATION)
            fitting = size;
        if (*at < ' ' || *at == DELETE || *at == '/' || *at == '%' || (*at == '.' && size == 0))
            size += (size_t)sprintf(out + size, "%%%02X", *at);
        else
            out[size++] = (char)*at;
        if (size > MOST_NAME_BYTES) {
            sprintf(out + fitting, "%%%%%016" PRIx64, kf_checksum(KF_CPU_PORTABLE, label, strlen(label)));
            return;
        }
    }
    out[size] = '\0';
}

kf_status kf_bin_path(char **path, const kf_screen_options *options, const char *name, unsigned mate,
                      kf_error *err)
{
    const char *prefix = options->given->prefix, *suffix = options->given->bam ? "bam" : "fq.gz",
               *mate_mark = mate ? "_2" : "_1";
    if (options->given->suffix)
        suffix = options->given->suffix + (options->given->suffix[0] == '.');
    char escaped[MOST_NAME_BYTES + sizeof "%XX"];
    if (kf_sorts_by_label(options)) {
        escape_for_file(escaped, name);
        name = escaped;
    }
    bool is_folder = !*prefix || prefix[strlen(prefix) - 1] == '/'; /* Its files are not to be hidden. */
    if (asprintf(path, "%s%s%s%s.%s", prefix, is_folder ? "" : ".", name,
                 kf_all_paired(options) ? mate_mark : "", suffix) >= 0)
        return KF_OK;
    *path = NULL;
    return kf_fail_memory(err);
}

void kf_bins_free(kf_bins *bins)
{
    free((void *)bins->names);
    free(bins->firsts);
    *bins = (kf_bins){0};
}
