/* Stands in for libFuzzer: gives a target each file of a corpus, whole, cut short and with seeded
 * damage. The target's own checks and the sanitizers are what can fail. */
#include <fcntl.h>
#include <glob.h>
#include <string.h>
#include <sys/stat.h>

#include "common/base.h"
#include "common/random.h"
#include "tests/fuzz/fuzz.h"

#define DAMAGED_COPIES 20

/* In a block of exactly its size, so that ASan sees a read past the end. */
static void feed(const uint8_t *data, size_t size, struct random *damage_or_null)
{
    AUTO_FREE uint8_t *copy = malloc(MAX(size, 1));
    if (!copy)
        abort();
    memcpy(copy, data, size);
    if (damage_or_null && size > 0)
        copy[random_below(damage_or_null, size)] = (uint8_t)random_below(damage_or_null, 256);
    LLVMFuzzerTestOneInput(copy, size);
}

static bool replay(const char *path)
{
    struct stat file;
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0 || fstat(fd, &file) < 0)
        return false;
    size_t size = (size_t)file.st_size;
    AUTO_FREE uint8_t *data = malloc(size + 1);
    if (!data || read(fd, data, size) != file.st_size)
        return false;

    struct random random;
    random_seed(&random, size, 0);
    feed(data, size, NULL);
    for (int i = 0; i < DAMAGED_COPIES; i++)
        feed(data, i % 4 == 0 ? random_below(&random, size + 1) : size, &random);
    return true;
}

int main(int argc, char **argv)
{
    glob_t files = {0};
    bool passed = argc == 2 && chdir(argv[1]) == 0 && glob("*", 0, NULL, &files) == 0;
    for (size_t i = 0; passed && i < files.gl_pathc; i++)
        passed = replay(files.gl_pathv[i]);
    printf("1..1\n%s 1 - a corpus of %zu\n", passed ? "ok" : "not ok", files.gl_pathc);
    globfree(&files);
    return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}
