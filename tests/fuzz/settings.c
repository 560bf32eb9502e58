/* The input as a settings file, and as assignments. Whatever is accepted must survive the text that
 * a trace stores, and a refusal must say why and change nothing. */
#include <string.h>
#include <sys/mman.h>

#include "common/settings.h"
#include "tests/fuzz/fuzz.h"

#define AUTO_SETTINGS CLEANUP(settings_free)

static void require(bool holds, const char *what, const char *text)
{
    if (!holds) {
        fprintf(stderr, "%s: %s\n", what, text);
        abort();
    }
}

static void check_round_trip(const struct settings *settings)
{
    struct error error;
    AUTO_SETTINGS struct settings again;
    settings_init(&again);
    AUTO_FREE char *text = settings_to_text(settings);
    require(settings_from_text(&again, text, &error) == 0, "not read back", error.text);
    AUTO_FREE char *second = settings_to_text(&again);
    require(strcmp(text, second) == 0, "read back otherwise", text);
    json_auto_t *json = settings_to_json(settings);
    json_auto_t *second_json = settings_to_json(&again);
    require(json_equal(json, second_json), "other values", text);
    settings_check(settings, &error);
}

static void as_file(const uint8_t *data, size_t size)
{
    struct error error = {""};
    char path[64];
    AUTO_SETTINGS struct settings settings;
    settings_init(&settings);
    AUTO_CLOSE int fd = memfd_create("settings", MFD_CLOEXEC);
    require(write(fd, data, size) == (ssize_t)size, "cannot write", "memfd");
    snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
    if (settings_load(&settings, path, &error) < 0) {
        require(strstr(error.text, path), "the file is not named", error.text);
        require(!settings.given && !settings.tenant_count, "partly applied", error.text);
    }
    check_round_trip(&settings);
}

static void as_assignments(const uint8_t *data, size_t size)
{
    struct error error;
    AUTO_SETTINGS struct settings settings;
    settings_init(&settings);
    AUTO_FREE char *text = strndup((const char *)data, size);
    for (char *rest = text, *line; (line = strsep(&rest, "\n"));)
        settings_assign(&settings, line, &error);
    check_round_trip(&settings);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    as_file(data, size);
    as_assignments(data, size);
    return 0;
}
