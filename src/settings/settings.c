#include "settings/settings.h"

#include "base/bits.h"

#include <ctype.h>
#include <inttypes.h>
#include <locale.h>
#include <math.h>
#include <stdlib.h>
#include <strings.h>

/* Sums of a few such numbers still fit 64 bits. */
#define LARGEST_NUMBER 0x1p62

const char *kf_command_name(kmerfilt_command command)
{
    static const char *const names[] = {"build",    "add",  "remove", "merge", "query", "filter",
                                        "classify", "info", "verify", "dump",  "hist"};
    for (size_t bit = 0; bit < KF_COUNT_OF(names); bit++)
        if ((unsigned)command == 1U << bit)
            return names[bit];
    return NULL;
}

const kf_setting *kf_find_setting(kmerfilt_command command, const char *name)
{
    KF_FOR_EACH_SETTING (each)
        if (each->public.commands & command && strcmp(each->public.name, name) == 0)
            return each;
    return NULL;
}

static void *place_of(const kf_settings *settings, kf_field field)
{
    return (char *)settings + field.offset;
}

/* Fields have various widths. Only little-endian CPUs are supported, so the low bytes come first. */
static uint64_t load_number(const kf_settings *settings, kf_field field)
{
    uint64_t number = 0;
    memcpy(&number, place_of(settings, field), field.size);
    return number;
}

static double load_real(const kf_settings *settings, kf_field field)
{
    return *(const double *)place_of(settings, field);
}

static void store_number(kf_settings *settings, kf_field field, uint64_t number)
{
    memcpy(place_of(settings, field), &number, field.size);
}

bool kf_setting_is_set(const kf_settings *settings, const kf_setting *setting)
{
    return load_number(settings, setting->public.kind == KMERFILT_LIST ? setting->count : setting->field) !=
           0;
}

static bool parse_number(const char *text, bool is_size, uint64_t *number)
{
    static const char units[] = "KMGT";
    char *end;
    if (!isdigit((unsigned char)text[text[0] == '.']) || strpbrk(text, "xX"))
        return false;
    double value = strtod(text, &end);
    const char *unit = *end ? strchr(units, toupper((unsigned char)*end)) : NULL;
    for (const char *each = units; unit && each <= unit; each++)
        value *= is_size ? 1024 : 1000;
    end += unit != NULL;
    bool bytes = is_size && (strcasecmp(end, "B") == 0 || (unit && strcasecmp(end, "iB") == 0));
    if ((*end && !bytes) || value > LARGEST_NUMBER || (!unit && value != floor(value)))
        return false;
    *number = (uint64_t)(value + 0.5);
    return true;
}

/* In the functions below, a message is the rest of a sentence that starts with the setting's name. */

static kf_status take_number(kf_settings *settings, const kf_setting *setting, uint64_t number, kf_error *err)
{
    if (setting->clamps && !settings->as_command)
        number = KF_MIN(number, setting->most);
    if (setting->most && (number < setting->least || number > setting->most))
        return kf_fail(err, KF_ERR_USAGE, "must be from %" PRIu64 " to %" PRIu64 ", not %" PRId64,
                       setting->least, setting->most, (int64_t)number);
    if (number < setting->least)
        return kf_fail(err, KF_ERR_USAGE, "must be at least %" PRIu64, setting->least);
    store_number(settings, setting->field, number == 0 ? (uint64_t)setting->zero : number);
    return KF_OK;
}

static kf_status take_real(kf_settings *settings, const kf_setting *setting, double value, kf_error *err)
{
    if (setting->most && !(value >= (double)setting->least && value <= (double)setting->most))
        return kf_fail(err, KF_ERR_USAGE, "must be from %" PRIu64 " to %" PRIu64, setting->least,
                       setting->most);
    *(double *)place_of(settings, setting->field) = value;
    return KF_OK;
}

static kf_status take_choice(kf_settings *settings, const kf_setting *setting, const char *text,
                             kf_error *err)
{
    const char *(*choice)(unsigned) = setting->public.choice;
    for (unsigned number = 0; choice(number); number++) {
        if (strcmp(choice(number), text) == 0) {
            store_number(settings, setting->field, number);
            return KF_OK;
        }
    }
    kf_error_set(err, "takes %s", choice(0));
    for (unsigned number = 1; choice(number); number++)
        kf_error_append(err, "%s%s", choice(number + 1) ? ", " : " or ", choice(number));
    kf_error_append(err, ", not '%s'", text);
    return KF_ERR_USAGE;
}

static kf_status add_item(kf_settings *settings, const kf_setting *setting, const char *text, kf_error *err)
{
    const char ***list = (const char ***)place_of(settings, setting->field);
    size_t count = load_number(settings, setting->count);
    const char **items = (const char **)realloc((void *)*list, (count + 1) * sizeof *items);
    if (!items)
        return kf_fail_memory(err);
    items[count] = text;
    *list = items;
    store_number(settings, setting->count, count + 1);
    return KF_OK;
}

static kf_status take_text(kf_settings *settings, const kf_setting *setting, const char *text, kf_error *err)
{
    kmerfilt_kind kind = setting->public.kind;
    uint64_t number;
    double real;
    char *end;
    if (kind == KMERFILT_FLAG) {
        if (text)
            return kf_fail(err, KF_ERR_USAGE, "takes no value");
        store_number(settings, setting->field, true);
        return KF_OK;
    }
    if (!text)
        return kf_fail(err, KF_ERR_USAGE, "needs a value: %s", setting->public.value);
    switch (kind) {
    case KMERFILT_TEXT:
        *(const char **)place_of(settings, setting->field) = text;
        return KF_OK;
    case KMERFILT_CHOICE:
        return take_choice(settings, setting, text, err);
    case KMERFILT_LIST:
        return add_item(settings, setting, text, err);
    case KMERFILT_REAL:
        real = strtod(text, &end);
        return *end || !*text ? kf_fail(err, KF_ERR_USAGE, "takes a number such as 0.01, not '%s'", text)
                              : take_real(settings, setting, real, err);
    default:
        if (parse_number(text, kind == KMERFILT_SIZE, &number))
            return take_number(settings, setting, number, err);
        return kf_fail(err, KF_ERR_USAGE, "takes %s, not '%s'",
                       kind == KMERFILT_SIZE ? "a size such as 500M or 4G"
                                             : "a whole number, perhaps with K, M, G or T",
                       text);
    }
}

static kf_status name_setting(kf_status status, const kf_setting *setting, bool as_flag, kf_error *err)
{
    if (status != KF_ERR_USAGE)
        return status;
    kf_error rest = *err;
    as_flag &= setting->public.flag != NULL;
    return kf_fail(err, status, "%s%s %s", as_flag ? "--" : "",
                   as_flag ? setting->public.flag : setting->public.name, rest.message);
}

/* strtod follows the locale, which a caller may have set to one with a decimal comma. */
kf_status kf_set(kf_settings *settings, const kf_setting *setting, const char *text, kf_error *err)
{
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    if (!plain)
        return kf_fail_memory(err);
    locale_t callers = uselocale(plain);
    kf_status status = take_text(settings, setting, text, err);
    uselocale(callers);
    freelocale(plain);
    return name_setting(status, setting, settings->as_command, err);
}

void kf_free_lists(kf_settings *settings)
{
    KF_FOR_EACH_SETTING (each) {
        if (each->public.kind != KMERFILT_LIST)
            continue;
        free(*(void **)place_of(settings, each->field));
        store_number(settings, each->field, 0); /* Several entries may share the field. */
    }
}

kf_status kf_check_ranges(kf_settings *settings, kmerfilt_command command, kf_error *err)
{
    KF_FOR_EACH_SETTING (each) {
        if (!(each->public.commands & command) || !each->most || !kf_setting_is_set(settings, each))
            continue;
        uint64_t number = load_number(settings, each->field);
        if (each->public.kind == KMERFILT_REAL)
            KF_TRY(name_setting(take_real(settings, each, load_real(settings, each->field), err), each, false,
                                err));
        else if (memcmp(&number, &(int64_t){each->zero}, each->field.size) != 0)
            KF_TRY(name_setting(take_number(settings, each, number, err), each, false, err));
    }
    return KF_OK;
}

void kf_write_settings(const kf_settings *settings, kf_document *out)
{
    KF_FOR_EACH_SETTING (each) {
        if (!each->in_summary)
            continue;
        if (each->public.kind == KMERFILT_FLAG)
            kf_json_flag(out, each->public.name, kf_setting_is_set(settings, each));
        else if (each->public.kind == KMERFILT_REAL)
            kf_json_real(out, each->public.name, load_real(settings, each->field));
        else
            kf_json_count(out, each->public.name, load_number(settings, each->field));
    }
}
