#include "cli/options.h"

#include "base/bits.h"
#include "cli/suggest.h"

#include <ctype.h>
#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <strings.h>

/* Sums of a few such numbers still fit 64 bits. */
#define LARGEST_NUMBER 0x1p62

typedef struct {
    const kf_option *const *tables;
    char **next; /* The words that are left. */
    kf_arguments *arguments;
} parser;

static void *field_of(kf_arguments *arguments, const kf_option *option)
{
    return (char *)arguments + option->field;
}

/* `name` is null to look for the letter. */
static const kf_option *find(const parser *p, char letter, const char *name, size_t size)
{
    KF_FOR_EACH_OPTION (option, p->tables)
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
    if ((*end && !bytes) || value > LARGEST_NUMBER || (!unit && value != floor(value)))
        return false;
    *number = (uint64_t)(value + 0.5);
    return true;
}

static kf_status set_number(const kf_option *option, const char *text, uint64_t *number, kf_error *err)
{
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

kf_status kf_strings_add(kf_strings *list, const char *text, kf_error *err)
{
    const char **items = realloc((void *)list->items, (list->count + 1) * sizeof *items);
    if (!items)
        return kf_fail_memory(err);
    items[list->count++] = text;
    list->items = items;
    return KF_OK;
}

unsigned kf_choice_number(kf_choices *choices, const char *text)
{
    unsigned number = 0;
    while (text && choices(number) && strcmp(choices(number), text) != 0)
        number++;
    return number;
}

static kf_status check_choice(const kf_option *option, const char *text, kf_error *err)
{
    if (!option->choice || option->choice(kf_choice_number(option->choice, text)))
        return KF_OK;
    kf_error_set(err, "--%s takes %s", option->name, option->choice(0));
    for (unsigned number = 1; option->choice(number); number++)
        kf_error_append(err, "%s%s", option->choice(number + 1) ? ", " : " or ", option->choice(number));
    kf_error_append(err, ", not '%s'", text);
    return KF_ERR_USAGE;
}

static kf_status set_value(const parser *p, const kf_option *option, const char *text, kf_error *err)
{
    void *field = field_of(p->arguments, option);
    char *end;
    if (!text || !*text)
        return kf_fail(err, KF_ERR_USAGE, "--%s needs a value: %s", option->name, option->value);
    switch (option->kind) {
    case KF_OPTION_TEXT:
        /* A second output would silently replace the first. */
        if (*(const char **)field)
            return kf_fail(err, KF_ERR_USAGE, "--%s is given twice", option->name);
        *(const char **)field = text;
        return check_choice(option, text, err);
    case KF_OPTION_LIST:
        return kf_strings_add(field, text, err);
    case KF_OPTION_REAL:
        *(double *)field = strtod(text, &end);
        return *end ? kf_fail(err, KF_ERR_USAGE, "--%s takes a number such as 0.01, not '%s'", option->name,
                              text)
                    : KF_OK;
    default:
        return set_number(option, text, field, err);
    }
}

/* `name` is what was typed, without its dashes. */
static kf_status suggest_option(const parser *p, const char *name, kf_error *err)
{
    kf_suggestion suggestion = {name, strcspn(name, "=")};
    KF_FOR_EACH_OPTION (option, p->tables)
        kf_consider_name(&suggestion, option->name);
    if (suggestion.closest)
        kf_error_append(err, "; did you mean --%s?", suggestion.closest);
    return KF_ERR_USAGE;
}

static bool is_option(const parser *p, const char *word)
{
    if (!word || word[0] != '-' || !word[1])
        return false;
    if (word[1] == '-')
        return find(p, 0, word + 2, strcspn(word + 2, "=")) != NULL;
    const kf_option *option = find(p, word[1], NULL, 0);
    for (word += 2; option && option->kind == KF_OPTION_FLAG && *word; word++) /* As in -dq. */
        option = find(p, *word, NULL, 0);
    return option && word[strspn(word, "0123456789")] == '\0'; /* -t4 is one, but hardly -trimmed.fq. */
}

/* In `-o --deplete` the name was forgotten, and going on would keep the very reads that were to go. */
static kf_status set_from_next_word(parser *p, const kf_option *option, kf_error *err)
{
    const char *word = *p->next++;
    bool takes_any_text = option->kind == KF_OPTION_TEXT || option->kind == KF_OPTION_LIST;
    if (takes_any_text && is_option(p, word))
        return kf_fail(err, KF_ERR_USAGE,
                       "--%s needs a value, but %s is an option; if it is the value, write --%s=%s",
                       option->name, word, option->name, word);
    return set_value(p, option, word, err);
}

/* Each takes one word, and the next too if that is its value. */

static kf_status take_long(parser *p, const char *word, kf_error *err)
{
    size_t size = strcspn(word, "=");
    const kf_option *option = find(p, 0, word + 2, size - 2);
    if (!option) {
        kf_error_set(err, "unknown option '%.*s'", (int)size, word);
        return suggest_option(p, word + 2, err);
    }
    if (option->kind != KF_OPTION_FLAG)
        return word[size] ? set_value(p, option, word + size + 1, err) : set_from_next_word(p, option, err);
    *(bool *)field_of(p->arguments, option) = true;
    return word[size] ? kf_fail(err, KF_ERR_USAGE, "--%s takes no value", option->name) : KF_OK;
}

static kf_status take_letters(parser *p, const char *word, kf_error *err)
{
    for (const char *letter = word + 1; *letter; letter++) {
        const kf_option *option = find(p, *letter, NULL, 0);
        if (!option) {
            kf_error_set(err, "unknown option '-%c'", *letter);
            if (letter == word + 1 && *letter == 'k')
                kf_error_append(err, "; k is the index's, which 'kmerfilt build -k' sets");
            return suggest_option(p, word + 1, err);
        }
        if (option->kind != KF_OPTION_FLAG)
            return letter[1] ? set_value(p, option, letter + 1, err) : set_from_next_word(p, option, err);
        *(bool *)field_of(p->arguments, option) = true;
    }
    return KF_OK;
}

kf_status kf_options_parse(const kf_option *const *tables, char **words, kf_arguments *arguments,
                           kf_error *err)
{
    parser p = {tables, words, arguments};
    for (bool only_files = false; *p.next;) {
        const char *word = *p.next++;
        if (only_files || word[0] != '-' || !word[1])
            KF_TRY(kf_strings_add(&arguments->files, word, err));
        else if (strcmp(word, "--") == 0)
            only_files = true;
        else
            KF_TRY(word[1] == '-' ? take_long(&p, word, err) : take_letters(&p, word, err));
    }
    return KF_OK;
}

void kf_options_free(const kf_option *const *tables, kf_arguments *arguments)
{
    KF_FOR_EACH_OPTION (option, tables)
        if (option->kind == KF_OPTION_LIST)
            free((void *)((kf_strings *)field_of(arguments, option))->items);
    free((void *)arguments->files.items);
}
