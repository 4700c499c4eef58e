#include "base/error.h"

#include <errno.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

/* Sets the message to the formatted text, then ": " and `cause` if there is one. */
static void compose(kf_error *err, const char *cause, const char *format, va_list arguments)
{
    enum { CAUSE_ROOM = 400 }; /* A very long file name must not push the cause out. */
    size_t room = sizeof err->message - (cause ? strnlen(cause, CAUSE_ROOM) + 2 : 0);
    vsnprintf(err->message, room, format, arguments);
    if (cause) {
        size_t used = strlen(err->message);
        snprintf(err->message + used, sizeof err->message - used, ": %.*s",
                 (int)(sizeof err->message - used - 3), cause);
    }
}

void kf_error_set(kf_error *err, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    compose(err, NULL, format, arguments);
    err->remedy = KF_NO_REMEDY;
    va_end(arguments);
}

void kf_error_set_errno(kf_error *err, const char *format, ...)
{
    const char *cause = strerror(errno);
    va_list arguments;
    va_start(arguments, format);
    compose(err, cause, format, arguments);
    err->remedy = KF_NO_REMEDY;
    va_end(arguments);
}

void kf_error_prefix(kf_error *err, const char *format, ...)
{
    kf_error cause = *err;
    va_list arguments;
    va_start(arguments, format);
    compose(err, cause.message, format, arguments);
    va_end(arguments);
}

void kf_error_append(kf_error *err, const char *format, ...)
{
    size_t used = strlen(err->message);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(err->message + used, sizeof err->message - used, format, arguments);
    va_end(arguments);
}
