/* The accessions of NCBI, ENA and DDBJ, such as GCF_000005845.2, NZ_CP009072.1 and U00096. */
#ifndef KF_BUILD_ACCESSION_H
#define KF_BUILD_ACCESSION_H

#include <stdbool.h>
#include <stddef.h>

/* It lies in the text in which it was found. */
typedef struct {
    const char *start;
    size_t size;       /* With its version, if it has one. */
    size_t plain_size; /* Without. */
} kf_accession;

enum { KF_LONGEST_ACCESSION = 40 };

/* Finds the accession that a text starts with, after any RS_ or GB_ of GTDB. No letter or digit follows it.
 */
bool kf_find_accession(const char *text, kf_accession *found);

#endif
