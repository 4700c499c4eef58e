#include "base/limits/limit_files.h"

#include <limits.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>

uint64_t kf_parse_limit(const char *text, const char *ends)
{
    if (!text)
        return KF_NO_LIMIT;
    text += strspn(text, " \t");
    if (*text < '0' || *text > '9')
        return KF_NO_LIMIT;
    char *end;
    uint64_t value = strtoull(text, &end, 10);
    return value && strchr(ends, *end) ? value : KF_NO_LIMIT;
}

uint64_t kf_limit_variable(const char *name)
{
    return kf_parse_limit(getenv(name), "");
}

static FILE *open_in(const char *folder, const char *name)
{
    char path[PATH_MAX];
    return snprintf(path, sizeof path, "%s/%s", folder, name) < (int)sizeof path ? fopen(path, "re") : NULL;
}

uint64_t kf_read_limit(const char *folder, const char *name, unsigned word)
{
    FILE *file = open_in(folder, name);
    if (!file)
        return KF_NO_LIMIT;
    char line[128];
    const char *text = fgets(line, sizeof line, file);
    fclose(file);
    for (; text && word; word--)
        text = strchr(text + strspn(text, " "), ' ');
    return kf_parse_limit(text, " \n");
}

uint64_t kf_read_field(const char *folder, const char *name, const char *key)
{
    FILE *file = open_in(folder, name);
    uint64_t value = 0;
    for (char line[128]; file && fgets(line, sizeof line, file);)
        if (strncmp(line, key, strlen(key)) == 0)
            value = strtoull(line + strlen(key), NULL, 10);
    if (file)
        fclose(file);
    return value;
}

static bool list_has(const char *list, const char *item)
{
    size_t length = strlen(item);
    for (const char *at = list; (at = strstr(at, item)); at++)
        if ((at == list || at[-1] == ',') && (at[length] == ',' || !at[length]))
            return true;
    return false;
}

/* This process's group, for a version 1 controller or, if that is null, in version 2. */
static bool find_group(const char *root, const char *controller, char group[PATH_MAX])
{
    FILE *file = open_in(root, "proc/self/cgroup");
    if (!file)
        return false;
    bool found = false;
    char line[PATH_MAX];
    while (!found && fgets(line, sizeof line, file)) {
        char *rest = line;
        strsep(&rest, ":");
        const char *controllers = strsep(&rest, ":"), *path = strsep(&rest, "\n");
        found = path && (controller ? list_has(controllers, controller) : !*controllers);
        if (found)
            snprintf(group, PATH_MAX, "%s", path);
    }
    fclose(file);
    return found;
}

/* A container mounts only its own part of the tree, from `top` down. The group's path within that. */
static const char *path_below(const char *group, const char *top)
{
    size_t length = strcmp(top, "/") == 0 ? 0 : strlen(top);
    bool inside = strncmp(group, top, length) == 0 && group[length] == '/';
    return inside && strncmp(group + length, "/../", 4) != 0 ? group + length : "";
}

/* The least limit of the group and its ancestors, if this line of mountinfo shows the controller. */
static uint64_t mount_limit(const char *root, char *line, const char *controller, kf_group_limit *limit_of)
{
    char *tail = strstr(line, " - ");
    if (!tail)
        return KF_NO_LIMIT;
    tail += strlen(" - ");
    const char *type = strsep(&tail, " ");
    strsep(&tail, " ");
    const char *options = strsep(&tail, "\n");
    bool unified = strcmp(type, "cgroup2") == 0;
    if (!unified && !(strcmp(type, "cgroup") == 0 && options && list_has(options, controller)))
        return KF_NO_LIMIT;

    for (int skipped = 0; skipped < 3; skipped++)
        strsep(&line, " ");
    const char *top = strsep(&line, " "), *mount = strsep(&line, " ");
    char group[PATH_MAX], folder[PATH_MAX];
    if (!mount || !find_group(root, unified ? NULL : controller, group) ||
        snprintf(folder, sizeof folder, "%s%s%s", root, mount, path_below(group, top)) >= (int)sizeof folder)
        return KF_NO_LIMIT;

    uint64_t least = limit_of(folder);
    for (char *slash; (slash = strrchr(folder + strlen(root) + strlen(mount), '/'));) {
        *slash = '\0';
        least = kf_smaller(least, limit_of(folder));
    }
    return least;
}

uint64_t kf_cgroup_limit(const char *root, const char *controller, kf_group_limit *limit_of)
{
    FILE *file = open_in(root, "proc/self/mountinfo");
    if (!file)
        return KF_NO_LIMIT;
    uint64_t least = KF_NO_LIMIT;
    char line[3 * PATH_MAX];
    while (fgets(line, sizeof line, file))
        least = kf_smaller(least, mount_limit(root, line, controller, limit_of));
    fclose(file);
    return least;
}
