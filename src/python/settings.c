#include "python/settings.h"

#include <string.h>

typedef enum { FLAG, SMALL, COUNT, REAL, TEXT, TEXTS } kind; /* A SMALL has 32 bits, and a COUNT 64. */

typedef struct {
    const char *name;
    kind kind;
    size_t field, count_field;
} setting;

#define AT(field) offsetof(kf_settings, field)
#define OPTION(name, kind)            \
    {                                 \
#name, kind, AT(options.name) \
    }
#define RULE(name, kind)           \
    {                              \
#name, kind, AT(rule.name) \
    }
#define SCREENING(name, kind)           \
    {                                   \
#name, kind, AT(screening.name) \
    }

static const setting known[] = {
    OPTION(fpr, REAL),
    OPTION(capacity, COUNT),
    OPTION(type, SMALL),
    OPTION(counts, FLAG),
    OPTION(stranded, FLAG),
    OPTION(k, SMALL),
    OPTION(threads, SMALL),
    OPTION(min_count, COUNT),
    OPTION(max_memory, COUNT),
    OPTION(tmp_dir, TEXT),
    OPTION(reference, TEXT),
    OPTION(small, FLAG),
    OPTION(type_given, FLAG),
    OPTION(labels, TEXT),
    {"subtract", TEXTS, AT(options.subtract), AT(options.subtract_count)},
    {"intersect", TEXTS, AT(options.intersect), AT(options.intersect_count)},
    RULE(min_match, COUNT),
    RULE(min_complexity, SMALL),
    RULE(min_cover, REAL),
    RULE(sensitive, FLAG),
    RULE(min_score, SMALL),
    {"inputs", TEXTS, AT(screening.inputs), AT(screening.input_count)},
    {"mates", TEXTS, AT(screening.mates), AT(mate_count)},
    {"label", TEXTS, AT(screening.labels), AT(screening.label_count)},
    SCREENING(interleaved, FLAG),
    SCREENING(single, FLAG),
    SCREENING(both, FLAG),
    SCREENING(no_name_check, FLAG),
    SCREENING(classify, FLAG),
    SCREENING(deplete, FLAG),
    SCREENING(mask, FLAG),
    SCREENING(bam, FLAG),
    SCREENING(output, TEXT),
    SCREENING(output2, TEXT),
    SCREENING(rest, TEXT),
    SCREENING(rest2, TEXT),
    SCREENING(rename, TEXT),
    SCREENING(prefix, TEXT),
    SCREENING(suffix, TEXT),
    SCREENING(table, TEXT),
    SCREENING(summary, TEXT),
    SCREENING(multiqc, TEXT),
    SCREENING(sample, TEXT),
    SCREENING(level, COUNT),
    SCREENING(report, TEXT),
    SCREENING(assignments, TEXT),
    SCREENING(min_margin, COUNT),
};

/* This refuses a zero byte, which would cut a path short. */
static bool take_text(PyObject *value, void *field)
{
    return PyBytes_AsStringAndSize(value, field, NULL) == 0;
}

static bool take_texts(kf_settings *settings, const setting *which, PyObject *value)
{
    Py_ssize_t count = PyTuple_Size(value);
    PyObject *array =
        count < 0 ? NULL : PyBytes_FromStringAndSize(NULL, (count + 1) * (Py_ssize_t)sizeof(char *));
    bool kept = array && PyList_Append(settings->arrays, array) == 0;
    char **texts = kept ? (char **)PyBytes_AsString(array) : NULL;
    Py_XDECREF(array);
    for (Py_ssize_t i = 0; texts && i < count; i++)
        if (!take_text(PyTuple_GetItem(value, i), &texts[i]))
            return false;
    *(char ***)((char *)settings + which->field) = texts;
    *(size_t *)((char *)settings + which->count_field) = (size_t)count;
    return kept;
}

static bool take(kf_settings *settings, const setting *which, PyObject *value)
{
    void *field = (char *)settings + which->field;
    switch (which->kind) {
    case FLAG:
        *(bool *)field = PyObject_IsTrue(value) > 0;
        return !PyErr_Occurred();
    case SMALL:
        return PyArg_Parse(value, "i", field);
    case COUNT:
        return PyArg_Parse(value, "L", field);
    case REAL:
        return PyArg_Parse(value, "d", field);
    case TEXT:
        return take_text(value, field);
    default:
        return take_texts(settings, which, value);
    }
}

/* Python's own message would name neither the argument nor the type that the caller gave. */
static bool blame(const setting *which)
{
    static const char *const wanted[] = {
        [FLAG] = "a bool",   [SMALL] = "an int",         [COUNT] = "an int",
        [REAL] = "a number", [TEXT] = "a str or a path", [TEXTS] = "a str, a path or a list of them"};
    if (PyErr_ExceptionMatches(PyExc_TypeError))
        PyErr_Format(PyExc_TypeError, "%s must be %s", which->name, wanted[which->kind]);
    return false;
}

bool kf_settings_fill(kf_settings *settings, PyObject *given)
{
    *settings = (kf_settings){{sizeof settings->options},
                              {sizeof settings->rule},
                              {sizeof settings->screening, .rule = &settings->rule},
                              .arrays = PyList_New(0)};
    Py_ssize_t taken = 0;
    for (const setting *each = known; settings->arrays && each < known + sizeof known / sizeof *known;
         each++) {
        PyObject *value = PyDict_GetItemString(given, each->name);
        if (value && !take(settings, each, value))
            return blame(each);
        taken += value != NULL;
    }
    if (settings->arrays && taken < PyDict_Size(given))
        PyErr_SetString(PyExc_TypeError, "a setting is not known");
    if (settings->screening.mates && settings->mate_count != settings->screening.input_count)
        PyErr_SetString(PyExc_ValueError, "each file of reads needs one file of mates");
    return !PyErr_Occurred();
}

void kf_settings_free(kf_settings *settings)
{
    Py_XDECREF(settings->arrays);
}
