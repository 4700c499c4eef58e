/* How library code reports failure: a status to act on, and a message for the user. */
#pragma once

#include <kmerfilt.h>

#define KF_MUST_USE __attribute__((warn_unused_result))

/* Short names for the public statuses, which kmerfilt.h explains. */
typedef kmerfilt_status kf_status;
#define KF_OK KMERFILT_OK
#define KF_ERR_USAGE KMERFILT_ERR_USAGE
#define KF_ERR_DATA KMERFILT_ERR_DATA
#define KF_ERR_IO KMERFILT_ERR_IO
#define KF_ERR_MEMORY KMERFILT_ERR_MEMORY
#define KF_ERR_FULL KMERFILT_ERR_FULL
#define KF_ERR_ABSENT KMERFILT_ERR_ABSENT
#define KF_ERR_CANCELLED KMERFILT_ERR_CANCELLED
#define KF_ERR_CLOSED KMERFILT_ERR_CLOSED

/* What would help, where only the caller knows how its user would ask for it. */
typedef enum {
    KF_NO_REMEDY,
    KF_REMEDY_BUILD_INDEX, /* Sequences were given where an index belongs. */
    KF_REMEDY_NAME_INDEX,  /* An index was given where sequences belong. */
    KF_REMEDY_JOIN_PARTS,  /* One part of an index was given where a whole one belongs. */
    KF_REMEDY_GIVE_PAIRS,  /* Something was asked for that only pairs of reads have. */
    KF_REMEDY_LIST_LABELS, /* A label was named that the index does not have. */
    KF_REMEDY_NAME_GENOME, /* FASTA was given as the first of two mates, and may be meant as the index. */
    KF_REMEDY_DEPLETE,     /* K-mers cannot be removed, but it may be reads that were meant. */
    KF_REMEDY_REBUILD,     /* A setting was given that is fixed when an index is built. */
} kf_remedy;

/* The message is in lower case, without a full stop: "FILE: record N: cause; what to change". */
typedef struct {
    char message[1024];
    kf_remedy remedy;
} kf_error;

/* A message or note names a setting between two marks. api/boundary.c then writes the name as it is, or as
 * the command's flag. */
#define KF_SETTING(field) "\x1e" field "\x1f"

void kf_error_set(kf_error *err, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Adds ": " and the text of errno, as it was at the call. */
void kf_error_set_errno(kf_error *err, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Puts text and ": " before the message, for a caller that knows where the failure happened. */
void kf_error_prefix(kf_error *err, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* Adds text to the end of the message. */
void kf_error_append(kf_error *err, const char *format, ...) __attribute__((format(printf, 2, 3)));

/* These set the message and have the status as their value: `return kf_fail(err, ...);` */
#define kf_fail(err, status, ...) (kf_error_set(err, __VA_ARGS__), (status))
#define kf_fail_with_remedy(err, status, code, ...) \
    (kf_error_set(err, __VA_ARGS__), (err)->remedy = (code), (status))
#define kf_fail_errno(err, ...) (kf_error_set_errno(err, __VA_ARGS__), KF_ERR_IO)
#define kf_fail_memory(err) kf_fail(err, KF_ERR_MEMORY, "out of memory")

/* Returns from the calling function if `call` fails. */
#define KF_TRY(call)               \
    do {                           \
        kf_status tried_ = (call); \
        if (tried_ != KF_OK)       \
            return tried_;         \
    } while (0)
