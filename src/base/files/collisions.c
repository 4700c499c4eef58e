#include "base/files/collisions.h"

#include "base/files/fileio.h"
#include "base/files/place.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* What an output is, under whatever name: a file, or a name to be made in a folder. */
typedef struct {
    bool known;
    struct stat info;
    char new_name[NAME_MAX + 1];
} identity;

static void identify(identity *output, const char *path)
{
    kf_place target;
    output->known = kf_stat_path(path, STDOUT_FILENO, &output->info);
    if (!output->known && kf_locate(&target, path) && stat(target.folder, &output->info) == 0)
        output->known = *kf_last_part(target.path) && snprintf(output->new_name, sizeof output->new_name,
                                                               "%s", kf_last_part(target.path)) <= NAME_MAX;
}

/* One terminal, or /dev/null, may well stand behind several names. */
static bool collide(const identity *a, const identity *b)
{
    return a->known && b->known && kf_same_file(&a->info, &b->info) && !S_ISCHR(a->info.st_mode) &&
           strcmp(a->new_name, b->new_name) == 0;
}

static kf_status check_among_outputs(const char *const *outputs, identity *found, size_t count, kf_error *err)
{
    for (size_t i = 0; i < count; i++) {
        if (!outputs[i] || strcmp(outputs[i], "/dev/null") == 0)
            continue;
        identify(&found[i], outputs[i]);
        for (size_t j = 0; j < i; j++)
            if (outputs[j] && (strcmp(outputs[i], outputs[j]) == 0 || collide(&found[i], &found[j])))
                return kf_fail(err, KF_ERR_USAGE,
                               "the outputs %s and %s are the same file; give each its own name",
                               kf_is_standard(outputs[j]) ? "stdout" : outputs[j],
                               kf_is_standard(outputs[i]) ? "stdout" : outputs[i]);
    }
    return KF_OK;
}

kf_status kf_check_outputs(const char *const *outputs, size_t output_count, const char *const *inputs,
                           size_t input_count, kf_error *err)
{
    identity *found = calloc(output_count + 1, sizeof *found);
    if (!found)
        return kf_fail_memory(err);
    kf_status status = check_among_outputs(outputs, found, output_count, err);
    for (size_t i = 0; i < input_count && status == KF_OK; i++) {
        identity input = {0};
        /* A socket carries the two directions apart. */
        input.known =
            inputs[i] && kf_stat_path(inputs[i], STDIN_FILENO, &input.info) && !S_ISSOCK(input.info.st_mode);
        for (size_t j = 0; j < output_count && status == KF_OK; j++)
            if (outputs[j] && collide(&input, &found[j]))
                status =
                    kf_fail(err, KF_ERR_USAGE, "%s: the output is also an input (%s); choose another name",
                            kf_is_standard(outputs[j]) ? "stdout" : outputs[j],
                            kf_is_standard(inputs[i]) ? "stdin" : inputs[i]);
    }
    free(found);
    return status;
}
