/* Prints what a prefetched random cache line costs, in nanoseconds, all threads together.
 *
 *   probe BYTES THREADS
 *
 * No filter that reads one line a k-mer can answer faster. The table is on huge pages where the
 * system gives them, so that the figure is the memory's and not the page walks'. */
#include <omp.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

enum { HUGE_PAGE = 2 << 20, IN_FLIGHT = 32, ROUNDS = 1500000 };

typedef struct {
    _Alignas(64) uint64_t first;
} cache_line;

/* Reads ROUNDS times IN_FLIGHT lines, each one round after asking for it, and sums them. */
static uint64_t read_lines(const cache_line *table, uint64_t lines, uint64_t random)
{
    const cache_line *requested[IN_FLIGHT];
    for (int slot = 0; slot < IN_FLIGHT; slot++)
        requested[slot] = table;
    uint64_t total = 0;
    for (int round = 0; round < ROUNDS; round++) {
        for (int slot = 0; slot < IN_FLIGHT; slot++) {
            total += requested[slot]->first;
            /* One multiplication a line keeps the generator out of the figure. */
            random *= 0xf1357aea2e62a9c5U;
            requested[slot] = table + ((random >> 32) * lines >> 32);
            __builtin_prefetch(requested[slot]);
        }
    }
    return total;
}

int main(int argc, char **argv)
{
    uint64_t lines = argc == 3 ? strtoull(argv[1], NULL, 10) / sizeof(cache_line) : 0;
    int threads = argc == 3 ? (int)strtol(argv[2], NULL, 10) : 0;
    if (lines == 0 || lines > UINT32_MAX || threads < 1) {
        (void)fputs("usage: probe BYTES THREADS\n", stderr);
        return 2;
    }
    size_t bytes = (lines * sizeof(cache_line) + HUGE_PAGE - 1) / HUGE_PAGE * HUGE_PAGE;
    cache_line *table = aligned_alloc(HUGE_PAGE, bytes);
    if (!table) {
        perror("probe");
        return 1;
    }
    (void)madvise(table, bytes, MADV_HUGEPAGE);
    for (uint64_t line = 0; line < lines; line++)
        table[line].first = 1;

    /* Every line holds 1, so the total is the number of lines read. */
    uint64_t lines_read = 0;
    double began = omp_get_wtime();
#pragma omp parallel for num_threads(threads) reduction(+ : lines_read)
    for (int thread = 0; thread < threads; thread++)
        lines_read += read_lines(table, lines, (2 * (uint64_t)thread + 1) * 0x9e3779b97f4a7c15U);
    printf("%.3f\n", (omp_get_wtime() - began) * 1e9 / (double)lines_read);
    free(table);
    return 0;
}
