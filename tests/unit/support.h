/* What the unit tests share. Each test program defines add_tests; support.c holds main. */
#ifndef KF_TESTS_SUPPORT_H
#define KF_TESTS_SUPPORT_H

#include "base/error.h"

#include <check.h>
#include <stdint.h>

void add_tests(TCase *tests);

/* Fails the test, with the library's message, unless a call that was given `&err` succeeds. */
#define ASSERT_OK(call) ck_assert_msg((call) == KF_OK, "%s: %s", #call, err.message)

/* Like ck_assert_msg, but free when it holds: Check writes a file for each passed assertion. */
#define REQUIRE(condition, ...)        \
    do {                               \
        if (!(condition))              \
            ck_abort_msg(__VA_ARGS__); \
    } while (0)

/* A seeded generator that repeats no value within 2^64 calls. */
uint64_t next_random(uint64_t *state);

/* `length` random letters of ACGT, not terminated. */
void random_bases(uint64_t *state, char *bases, size_t length);

/* Writes a file in the working directory, which is new for each program and removed after it. */
void write_file(const char *path, const void *data, size_t size);

#endif
