#include "cli/options.h"

#include "cli/slips.h"

#include <ctype.h>
#include <limits.h>
#include <string.h>

static const kmerfilt_setting help = {UINT_MAX, "help", KMERFILT_FLAG, "Options",
                                      "help",   'h',    NULL,          "show this help"};

/* --help ends the first group. */
const kmerfilt_setting *kf_option_at(const kf_command *command, size_t number)
{
    bool help_to_come = true;
    const kmerfilt_setting *setting;
    for (size_t i = 0; (setting = kmerfilt_setting_at(i)); i++) {
        if (!setting->flag)
            continue;
        if (help_to_come && strcmp(setting->heading, help.heading) != 0) {
            help_to_come = false;
            if (number-- == 0)
                return &help;
        }
        if (setting->commands & command->id && number-- == 0)
            return setting;
    }
    return NULL;
}

bool kf_starts_group(const kmerfilt_setting *option, const char **heading)
{
    bool starts = !*heading || strcmp(*heading, option->heading) != 0;
    *heading = option->heading;
    return starts;
}

bool kf_is_common_option(const kmerfilt_setting *option)
{
    return option->commands & KMERFILT_VERIFY && option->commands & KMERFILT_BUILD;
}

typedef struct {
    kf_call *call;
    char **next; /* The words that are left. */
} parser;

/* `flag` is null to look for the letter. */
static const kmerfilt_setting *find(const parser *p, char letter, const char *flag, size_t size)
{
    KF_FOR_EACH_OPTION (option, p->call->command)
        if (flag ? strlen(option->flag) == size && memcmp(option->flag, flag, size) == 0
                 : option->letter == letter)
            return option;
    return NULL;
}

static kf_status take(const parser *p, const kmerfilt_setting *option, const char *value, bool joined,
                      kf_error *err)
{
    bool is_text = option->kind == KMERFILT_TEXT || option->kind == KMERFILT_CHOICE;
    if (option->kind == KMERFILT_FLAG && value)
        return kf_fail(err, KF_ERR_USAGE, "--%s takes no value", option->flag);
    if (option->kind != KMERFILT_FLAG && (!value || !*value))
        return kf_fail(err, KF_ERR_USAGE, "--%s needs a value: %s", option->flag, option->value);
    if (is_text &&
        kf_count_given(p->call, option->name)) /* A second output would silently replace the first. */
        return kf_fail(err, KF_ERR_USAGE, "--%s is given twice", option->flag);
    KF_TRY(kf_buffer_append(&p->call->arguments, &(kf_argument){option, value, joined}, sizeof(kf_argument),
                            err));
    return option == &help ? KF_OK : kf_call_set(p->call, option->name, value, err);
}

/* `typed` is the unknown option with its dashes, and `word` all that was typed after those. */
static kf_status fail_unknown(const parser *p, const char *typed, size_t size, const char *word,
                              kf_error *err)
{
    kf_suggestion suggestion = {word, strcspn(word, "=")};
    KF_FOR_EACH_OPTION (option, p->call->command)
        kf_consider_name(&suggestion, option->flag);
    const char *advice = kf_advice_for(p->call->command->id, typed, size);
    kf_error_set(err, "unknown option '%.*s'", (int)size, typed);
    if (suggestion.closest && (!advice || suggestion.edits == 0))
        kf_error_append(err, "; did you mean --%s?", suggestion.closest);
    else if (advice)
        kf_error_append(err, "; %s", advice);
    return KF_ERR_USAGE;
}

static bool is_option(const parser *p, const char *word)
{
    if (!word || word[0] != '-' || !word[1])
        return false;
    if (word[1] == '-')
        return find(p, 0, word + 2, strcspn(word + 2, "=")) != NULL;
    const kmerfilt_setting *option = find(p, word[1], NULL, 0);
    for (word += 2; option && option->kind == KMERFILT_FLAG && *word; word++) /* As in -dq. */
        option = find(p, *word, NULL, 0);
    return option && word[strspn(word, "0123456789")] == '\0'; /* -t4 is one, but hardly -trimmed.fq. */
}

static bool takes_number(const kmerfilt_setting *option)
{
    return option->kind == KMERFILT_COUNT || option->kind == KMERFILT_SIZE || option->kind == KMERFILT_REAL;
}

/* In `-o --deplete` the name was forgotten, and going on would keep the very reads that were to go. */
static kf_status take_with_next_word(parser *p, const kmerfilt_setting *option, kf_error *err)
{
    const char *word = *p->next++;
    if (!takes_number(option) && is_option(p, word))
        return kf_fail(err, KF_ERR_USAGE,
                       "--%s needs a value, but %s is an option; if it is the value, write --%s=%s",
                       option->flag, word, option->flag, word);
    return take(p, option, word, false, err);
}

/* Each takes one word, and the next too if that is its value. */

static kf_status take_long(parser *p, const char *word, kf_error *err)
{
    size_t size = strcspn(word, "=");
    const kmerfilt_setting *option = find(p, 0, word + 2, size - 2);
    if (!option)
        return fail_unknown(p, word, size, word + 2, err);
    if (word[size])
        return take(p, option, word + size + 1, true, err);
    return option->kind == KMERFILT_FLAG ? take(p, option, NULL, false, err)
                                         : take_with_next_word(p, option, err);
}

static kf_status take_letters(parser *p, const char *word, kf_error *err)
{
    for (const char *letter = word + 1; *letter; letter++) {
        const kmerfilt_setting *option = find(p, *letter, NULL, 0);
        if (!option)
            return fail_unknown(p, (char[]){'-', *letter}, 2, word + 1, err);
        if (takes_number(option) && letter > word + 1 &&
            isalpha((unsigned char)letter[1])) /* As in -deplete. */
            return fail_unknown(p, word, strlen(word), word + 1, err);
        if (option->kind != KMERFILT_FLAG)
            return letter[1] ? take(p, option, letter + 1, true, err) : take_with_next_word(p, option, err);
        KF_TRY(take(p, option, NULL, false, err));
    }
    return KF_OK;
}

kf_status kf_parse_options(kf_call *call, char **words, kf_error *err)
{
    parser p = {call, words};
    for (bool only_files = false; *p.next;) {
        const char *word = *p.next++;
        if (only_files || word[0] != '-' || !word[1])
            KF_TRY(kf_buffer_append(&call->arguments, &(kf_argument){NULL, word}, sizeof(kf_argument), err));
        else if (strcmp(word, "--") == 0)
            only_files = true;
        else
            KF_TRY(word[1] == '-' ? take_long(&p, word, err) : take_letters(&p, word, err));
    }
    return KF_OK;
}
