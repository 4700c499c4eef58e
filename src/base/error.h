/* How library code reports failure: a status to act on, and a message for the user. */
#ifndef KF_BASE_ERROR_H
#define KF_BASE_ERROR_H

#define KF_MUST_USE __attribute__((warn_unused_result))

typedef enum {
    KF_OK = 0,
    KF_ERR_USAGE,  /* A wrong call: a bad argument, or a thing that the type cannot do. */
    KF_ERR_DATA,   /* Bad input, or a damaged index. */
    KF_ERR_IO,     /* The system refused a read or write. */
    KF_ERR_MEMORY, /* An allocation failed, or the work does not fit the limit. */
    KF_ERR_FULL,   /* A filter has no room left at its false-positive rate. */
    KF_ERR_ABSENT, /* A key to be removed is not in the filter. */
    KF_ERR_CLOSED, /* The reader of an output pipe has gone. */
} kf_status;

/* Lower case, no full stop: "FILE: record N: cause; remedy". */
typedef struct {
    char message[1024];
} kf_error;

void kf_error_set(kf_error *err, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Adds ": " and the text of errno, as it was at the call. */
void kf_error_set_errno(kf_error *err, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Puts text and ": " before the message, for a caller that knows where the failure happened. */
void kf_error_prefix(kf_error *err, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* These set the message and have the status as their value: `return kf_fail(err, ...);` */
#define kf_fail(err, status, ...) (kf_error_set(err, __VA_ARGS__), (status))
#define kf_fail_errno(err, ...) (kf_error_set_errno(err, __VA_ARGS__), KF_ERR_IO)
#define kf_fail_memory(err) kf_fail(err, KF_ERR_MEMORY, "out of memory")

/* Returns from the calling function if `call` fails. */
#define KF_TRY(call)               \
    do {                           \
        kf_status tried_ = (call); \
        if (tried_ != KF_OK)       \
            return tried_;         \
    } while (0)

#endif
