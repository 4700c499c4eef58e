/* Finds the accessions of NCBI, ENA and DDBJ. */
#include "build/table_column.h"

#include <string.h>

#define CAPITALS "ABCDEFGHIJKLMNOPQRSTUVWXYZ"
#define DIGITS "0123456789"

/* The oldest have one letter and five digits, and those of shotgun projects up to six letters. */
enum { LEAST_DIGITS = 5, MOST_LETTERS = 6, PREFIX_BYTES = 3 };

bool kf_find_accession(const char *text, kf_accession *found)
{
    if (strncmp(text, "RS_", PREFIX_BYTES) == 0 || strncmp(text, "GB_", PREFIX_BYTES) == 0)
        text += PREFIX_BYTES;
    size_t letters = strspn(text, CAPITALS);
    const char *at = text + letters;
    if (*at == '_')
        at += 1 + strspn(at + 1, CAPITALS);
    size_t digits = strspn(at, DIGITS);
    at += digits;
    *found = (kf_accession){text, .plain_size = (size_t)(at - text)};
    size_t version = *at == '.' ? strspn(at + 1, DIGITS) : 0;
    if (version > 0)
        at += 1 + version;
    found->size = (size_t)(at - text);
    return letters > 0 && letters <= MOST_LETTERS && digits >= LEAST_DIGITS &&
           found->size <= KF_LONGEST_ACCESSION && strspn(at, CAPITALS "abcdefghijklmnopqrstuvwxyz") == 0;
}
