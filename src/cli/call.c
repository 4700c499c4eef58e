#include "cli/call.h"

#include <string.h>

static bool is_of(const kf_argument *argument, const char *name)
{
    return argument->setting && name ? strcmp(argument->setting->name, name) == 0
                                     : !argument->setting && !name;
}

size_t kf_count_given(const kf_call *call, const char *name)
{
    size_t count = 0;
    KF_FOR_EACH_ARGUMENT (each, call)
        count += is_of(each, name);
    return count;
}

const char *kf_given(const kf_call *call, const char *name, size_t number)
{
    KF_FOR_EACH_ARGUMENT (each, call)
        if (is_of(each, name) && number-- == 0)
            return each->value;
    return NULL;
}

kf_status kf_from_library(kmerfilt_status status, const kmerfilt_error *error, kf_error *err)
{
    return status == KMERFILT_OK ? KF_OK : kf_fail(err, status, "%s", error->message);
}

kf_status kf_call_set(const kf_call *call, const char *name, const char *value, kf_error *err)
{
    kmerfilt_error error;
    return kf_from_library(kmerfilt_job_set(call->job, name, value, &error), &error, err);
}
