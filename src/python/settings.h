/* The structs of a library call, filled from a Python dict. */
#ifndef KF_PYTHON_SETTINGS_H
#define KF_PYTHON_SETTINGS_H

#include <Python.h>

/* From 3.12 on these add no reference, which 3.10 and 3.11 need, even for the stable ABI. Use Py_NewRef. */
#undef Py_RETURN_NONE
#undef Py_RETURN_TRUE
#undef Py_RETURN_FALSE
#undef Py_RETURN_NOTIMPLEMENTED
#include <kmerfilt.h>

/* It must stay where it is, and points into the dict, which must outlive it unchanged. */
typedef struct {
    kmerfilt_options options;
    kmerfilt_rule rule;
    kmerfilt_screening screening; /* Its inputs are those of a build too. */
    size_t mate_count;
    PyObject *arrays; /* A list that owns the arrays of texts. */
} kf_settings;

/* Texts are bytes, and lists are tuples of bytes. False with an exception set; it is to be freed either way.
 */
bool kf_settings_fill(kf_settings *settings, PyObject *given);

void kf_settings_free(kf_settings *settings);

#endif
