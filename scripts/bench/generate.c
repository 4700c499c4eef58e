/* Prints a seeded random genome as FASTA, or evenly spaced pieces of it.
 *
 *   generate SEED STEP PIECE LENGTH...
 *
 * There is a chromosome for each LENGTH. With STEP 0 each is printed whole; otherwise PIECE bases
 * of every STEP become a record. A base depends only on the seed and its place, so a genome that
 * was streamed and never stored can still be sampled. */
#include <inttypes.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* A line is two 64-bit words of 32 bases. */
enum { WORD_BASES = 32, LINE_BASES = 64, BLOCK_LINES = 4096 };

static char letters_of_byte[256][4];

/* The finaliser of SplitMix64, by Steele, Lea and Flood. */
static uint64_t mix(uint64_t value)
{
    value = (value ^ (value >> 30)) * 0xbf58476d1ce4e5b9U;
    value = (value ^ (value >> 27)) * 0x94d049bb133111ebU;
    return value ^ (value >> 31);
}

static void spell_word(uint64_t key, uint64_t number, char *letters)
{
    uint64_t word = mix(key + number * 0x9e3779b97f4a7c15U);
    for (size_t byte = 0; byte < 8; byte++)
        memcpy(letters + 4 * byte, letters_of_byte[(word >> (8 * byte)) & 255], 4);
}

/* Prints `length` bases from the start of word number `word`. A failure shows in ferror. */
static void print_bases(uint64_t key, uint64_t word, uint64_t length)
{
    static char block[BLOCK_LINES * (LINE_BASES + 1)];
    while (length > 0) {
        size_t used = 0;
        for (int line = 0; line < BLOCK_LINES && length > 0; line++) {
            size_t bases = length < LINE_BASES ? length : LINE_BASES;
            spell_word(key, word++, block + used);
            spell_word(key, word++, block + used + WORD_BASES);
            used += bases;
            block[used++] = '\n';
            length -= bases;
        }
        if (fwrite(block, 1, used, stdout) != used)
            return;
    }
}

static void print_pieces(uint64_t key, int chromosome, uint64_t length, uint64_t step, uint64_t piece)
{
    for (uint64_t start = 0; start + piece <= length; start += step) {
        uint64_t word = start / WORD_BASES;
        printf(">random%d:%" PRIu64 "\n", chromosome, word * WORD_BASES + 1);
        print_bases(key, word, piece);
    }
}

int main(int argc, char **argv)
{
    if (argc < 5) {
        (void)fputs("usage: generate SEED STEP PIECE LENGTH...\n", stderr);
        return 2;
    }
    for (int byte = 0; byte < 256; byte++)
        for (int base = 0; base < 4; base++)
            letters_of_byte[byte][base] = "ACGT"[(byte >> (2 * base)) & 3];

    uint64_t seed = strtoull(argv[1], NULL, 10);
    uint64_t step = strtoull(argv[2], NULL, 10);
    uint64_t piece = strtoull(argv[3], NULL, 10);
    for (int chromosome = 1; chromosome + 3 < argc; chromosome++) {
        uint64_t key = mix(mix(seed) + (uint64_t)chromosome);
        uint64_t length = strtoull(argv[chromosome + 3], NULL, 10);
        if (step == 0) {
            printf(">random%d\n", chromosome);
            print_bases(key, 0, length);
        } else {
            print_pieces(key, chromosome, length, step, piece);
        }
    }
    if (fflush(stdout) != 0 || ferror(stdout)) {
        perror("generate");
        return 1;
    }
    return 0;
}
