/* Stands in for libFuzzer: runs the target once on each file that is named. */
#include "support.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

int main(int count, char **paths)
{
    REQUIRE(count > 1);
    for (int i = 1; i < count; i++) {
        fprintf(stderr, "%s\n", paths[i]);
        struct stat info;
        FILE *file = fopen(paths[i], "rb");
        REQUIRE(file && fstat(fileno(file), &info) == 0);
        size_t size = (size_t)info.st_size;
        uint8_t *data = malloc(KF_MAX(size, 1));
        REQUIRE(data && fread(data, 1, size, file) == size && fclose(file) == 0);
        LLVMFuzzerTestOneInput(data, size);
        free(data);
    }
    return EXIT_SUCCESS;
}
