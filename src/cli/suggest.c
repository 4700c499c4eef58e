/* Finds the name that is closest to a mistyped word. */
#include "base/bits.h"
#include "cli/slips.h"

#include <string.h>

enum {
    LONGEST_NAME = 32,
    LETTERS_PER_EDIT = 3, /* With more edits than one in so many letters, it is another word. */
    MOST_EDITS = 2,
};

/* The letters to change, add or drop to make one word of the other. `name` has at most LONGEST_NAME. */
static size_t edits_between(const char *typed, size_t size, const char *name)
{
    size_t length = strlen(name), row[LONGEST_NAME + 1];
    for (size_t column = 0; column <= length; column++)
        row[column] = column;
    for (size_t at = 0; at < size; at++) {
        size_t diagonal = row[0]++;
        for (size_t column = 1; column <= length; column++) {
            size_t changed = diagonal + (typed[at] != name[column - 1]);
            diagonal = row[column];
            row[column] = KF_MIN(changed, KF_MIN(row[column], row[column - 1]) + 1);
        }
    }
    return row[length];
}

void kf_consider_name(kf_suggestion *suggestion, const char *name)
{
    if (strlen(name) > LONGEST_NAME)
        return;
    size_t edits = edits_between(suggestion->typed, suggestion->size, name);
    if (edits > KF_MIN(suggestion->size / LETTERS_PER_EDIT, MOST_EDITS) ||
        (suggestion->closest && edits >= suggestion->edits))
        return;
    suggestion->closest = name;
    suggestion->edits = edits;
}
