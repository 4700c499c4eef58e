#include "cli/options.h"

#include "base/bits.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

/* `name` is null to look for the letter. */
static const kf_option *find(const kf_option *const *tables, char letter, const char *name, size_t size)
{
    for (; *tables; tables++)
        for (const kf_option *option = *tables; option->name; option++)
            if (name ? strlen(option->name) == size && memcmp(option->name, name, size) == 0
                     : option->letter == letter)
                return option;
    return NULL;
}

static bool parse_number(const char *text, double step, uint64_t *number)
{
    static const char units[] = "KMGT";
    char *end;
    if (!isdigit((unsigned char)text[text[0] == '.']) || strpbrk(text, "xX"))
        return false;
    double value = strtod(text, &end);
    const char *unit = *end ? strchr(units, toupper((unsigned char)*end)) : NULL;
    for (const char *each = units; unit && each <= unit; each++)
        value *= step;
    end += unit != NULL;
    bool bytes = step == 1024 && (strcasecmp(end, "B") == 0 || (unit && strcasecmp(end, "iB") == 0));
    if ((*end && !bytes) || value > 0x1p62 || (!unit && value != floor(value)))
        return false;
    *number = (uint64_t)(value + 0.5);
    return true;
}

static kf_status set_number(const kf_option *option, const char *text, kf_error *err)
{
    uint64_t *number = option->target;
    bool size = option->kind == KF_OPTION_SIZE;
    if (!parse_number(text, size ? 1024 : 1000, number))
        return kf_fail(err, KF_ERR_USAGE, "--%s takes %s, not '%s'", option->name,
                       size ? "a size such as 500M or 4G" : "a whole number, perhaps with K, M, G or T",
                       text);
    if (option->most && (*number < option->least || *number > option->most))
        return kf_fail(err, KF_ERR_USAGE, "--%s must be from %" PRIu64 " to %" PRIu64 ", not %s",
                       option->name, option->least, option->most, text);
    if (*number < option->least)
        return kf_fail(err, KF_ERR_USAGE, "--%s must be at least %" PRIu64, option->name, option->least);
    return KF_OK;
}

static kf_status add_string(kf_strings *list, const char *text, kf_error *err)
{
    const char **items = realloc((void *)list->items, (list->count + 1) * sizeof *items);
    if (!items)
        return kf_fail_memory(err);
    items[list->count++] = text;
    list->items = items;
    return KF_OK;
}

static kf_status set_value(const kf_option *option, const char *text, kf_error *err)
{
    char *end;
    if (!text || !*text)
        return kf_fail(err, KF_ERR_USAGE, "--%s needs a value: %s", option->name, option->value);
    switch (option->kind) {
    case KF_OPTION_TEXT:
        /* A second output would silently replace the first. */
        if (*(const char **)option->target)
            return kf_fail(err, KF_ERR_USAGE, "--%s is given twice", option->name);
        *(const char **)option->target = text;
        return KF_OK;
    case KF_OPTION_LIST:
        return add_string(option->target, text, err);
    case KF_OPTION_REAL:
        *(double *)option->target = strtod(text, &end);
        return *end ? kf_fail(err, KF_ERR_USAGE, "--%s takes a number such as 0.01, not '%s'", option->name,
                              text)
                    : KF_OK;
    default:
        return set_number(option, text, err);
    }
}

/* Each takes one argument, and moves `*next` on if its value is the argument after it. */

static kf_status take_long(const kf_option *const *tables, const char *argument, char ***next, kf_error *err)
{
    size_t size = strcspn(argument, "=");
    const kf_option *option = find(tables, 0, argument + 2, size - 2);
    if (!option)
        return kf_fail(err, KF_ERR_USAGE, "unknown option '%.*s'", (int)size, argument);
    if (option->kind != KF_OPTION_FLAG)
        return set_value(option, argument[size] ? argument + size + 1 : *(*next)++, err);
    *(bool *)option->target = true;
    return argument[size] ? kf_fail(err, KF_ERR_USAGE, "--%s takes no value", option->name) : KF_OK;
}

static kf_status take_letters(const kf_option *const *tables, const char *argument, char ***next,
                              kf_error *err)
{
    for (const char *letter = argument + 1; *letter; letter++) {
        const kf_option *option = find(tables, *letter, NULL, 0);
        if (!option)
            return kf_fail(err, KF_ERR_USAGE, "unknown option '-%c'", *letter);
        if (option->kind != KF_OPTION_FLAG)
            return set_value(option, letter[1] ? letter + 1 : *(*next)++, err);
        *(bool *)option->target = true;
    }
    return KF_OK;
}

kf_status kf_options_parse(const kf_option *const *tables, char **arguments, kf_strings *files, kf_error *err)
{
    for (bool only_files = false; *arguments;) {
        const char *argument = *arguments++;
        if (only_files || argument[0] != '-' || !argument[1])
            KF_TRY(add_string(files, argument, err));
        else if (strcmp(argument, "--") == 0)
            only_files = true;
        else
            KF_TRY((argument[1] == '-' ? take_long : take_letters)(tables, argument, &arguments, err));
    }
    return KF_OK;
}

void kf_options_free(const kf_option *const *tables)
{
    for (; *tables; tables++)
        for (const kf_option *option = *tables; option->name; option++)
            if (option->kind == KF_OPTION_LIST)
                free((void *)((kf_strings *)option->target)->items);
}

static void print_option(const kf_option *option)
{
    enum { INDENT = 28, WIDTH = 80 };
    int column = option->letter ? printf("  -%c, ", option->letter) : printf("      ");
    column += printf("--%s%s%s", option->name, option->value ? " " : "", option->value ? option->value : "");
    for (const char *word = option->help; *word; word += strspn(word, " ")) {
        int size = (int)strcspn(word, " ");
        if (column + 1 + size > WIDTH)
            column = printf("\n") - 1;
        column += printf("%*s%.*s", KF_MAX(INDENT - column, 1), "", size, word);
        word += size;
    }
    putchar('\n');
}

void kf_options_print(const kf_option *const *tables)
{
    for (; *tables; tables++)
        for (const kf_option *option = *tables; option->name; option++)
            print_option(option);
}
