#include "common/settings.h"
#include "common/textfile.h"
#include "tests/common/capture.h"

#include <limits.h>
#include <sys/mman.h>

#define AUTO_SETTINGS CLEANUP(settings_free)

static struct error error;

static struct settings made_from(const char *text)
{
    struct settings settings;
    settings_init(&settings);
    if (settings_from_text(&settings, text, &error) < 0)
        fail_msg("%s", error.text);
    return settings;
}

static void assert_text(const struct settings *settings, const char *expected)
{
    AUTO_FREE char *text = settings_to_text(settings);
    assert_string_equal(text, expected);
}

static int load(struct settings *settings, const char *text)
{
    AUTO_CLOSE int fd = memfd_create("settings", 0);
    char path[64];
    snprintf(path, sizeof(path), "/proc/self/fd/%d", fd);
    assert_int_equal(write(fd, text, strlen(text)), strlen(text));
    return settings_load(settings, path, &error);
}

static void defaults(UNUSED_STATE)
{
    AUTO_SETTINGS struct settings settings = made_from("tenant.a.cache=default");
    assert_int_equal(settings.device, DEVICE_NONE);
    assert_int_equal(settings.cache, 256 * MIB);
    assert_int_equal(settings.prefetch, 128 * KIB);
    assert_int_equal(settings.quantum, 100 * NS_PER_MS);
    assert_int_equal(settings.attr_timeout, NS_PER_S);
    assert_int_equal(settings.trace_limit, 256 * MIB);
    assert_int_equal(settings.trace_filter, DETAIL_ALL);
    assert_true(settings.device_read.position == SETTING_UNSET && settings.device_iops < 0);
    assert_true(settings.encoding.m == 1 && settings.encoding.n == 1 && settings.link == 0);
    assert_true(settings.tenants[0].share == 1 && settings.tenants[0].cache == SETTING_UNSET);
    assert_int_equal(settings.given, 0);
}

static void every_kind_of_value_comes_back(UNUSED_STATE)
{
    static const char text[] =
        "device=custom\ndevice.position=7700us\ndevice.write.bandwidth=60MB\ndevice.channels=4\n"
        "device.iops=none\nlink=125MB\nencoding=3-of-5\ncache=256M\ncache.policy=s3fifo\n"
        "insulate=0.9\ntenants=directory\nkernel-cache=on\ntrace=/a b#c\ntrace.filter=ops,link\n"
        "tenant.z.share=1\ntenant.j.doe=x.match=uid:5\ntenant.j.doe=x.match=path:/a=b/*\n"
        "tenant.j.doe=x.cache=0\ntenant.j.doe=x.share=0.1\ntenant.j.doe=x.limit.bandwidth=1M\n";
    AUTO_SETTINGS struct settings settings = made_from(text);
    AUTO_SETTINGS struct settings copy;
    assert_int_equal(settings_copy(&copy, &settings), 0);
    assert_text(&copy, text);
    assert_int_equal(copy.device_write.bandwidth, 60000000);
    assert_int_equal(copy.trace_filter, DETAIL_OPS | DETAIL_LINK);
    assert_string_equal(settings_tenant(&copy, "j.doe=x")->rules[1].glob, "/a=b/*");
    json_t *json = settings_to_json(&copy);
    assert_string_equal(json_string_value(json_object_get(json, "prefetch")), "128K");
    assert_string_equal(json_string_value(json_object_get(json, "tenant.j.doe=x.match")),
                        "uid:5, path:/a=b/*");
    json_decref(json);
}

static void other_spellings(UNUSED_STATE)
{
    AUTO_SETTINGS struct settings settings =
        made_from("DEVICE = HDD\nlink=1Gbit\ncache=1G\ncache=default\ninsulate=75%\n"
                  "Kernel_Cache=yes\ntrace.filter=-cache,-stitch\ntenant.A.match=uid:1\n"
                  "tenant.A.match=none\nTenant.A.Match=GID: 2\ntenant.A.match=gid:2");
    assert_text(&settings, "device=hdd\nlink=125MB\ninsulate=0.75\nkernel-cache=on\n"
                           "trace.filter=ops,disk,link\ntenant.A.match=gid:2\n");
    assert_true(settings_given(&settings, "device"));
    assert_false(settings_given(&settings, "cache"));
}

static void a_refusal_names_the_cause_and_changes_nothing(UNUSED_STATE)
{
    static const char *const cases[][2] = {
        {"cahce=1M", "did you mean 'cache'?"},
        {"tenant.a.shar=1", "'tenant.a.share'?"},
        {"share=2", "tenant.NAME.share"},
        {"tenant.a.device=hdd", "top level"},
        {"device=hd", "did you mean 'hdd'?"},
        {"cache=2T", "give 0 to 1T"},
        {"cache=", "missing"},
        {"cache", "KEY=VALUE"},
        {"insulate=1", "limits"},
        {"quantum=0", "limits"},
        {"device.bandwidth=0", "limits"},
        {"encoding=5-of-3", "M-of-N"},
        {"tenant.a.share=0", "limits"},
        {"tenant.a.match=uid:bob", "number"},
        {"tenant.a.match=/x", "path:GLOB"},
        {"tenant..share=1", "empty"},
        {"tenant.\033.share=1", "printable"},
        {"trace.filter=ops,x", "'x'"},
        {"trace=a\ncache=0", "line break"},
    };
    AUTO_SETTINGS struct settings settings = made_from("cache=1M");
    for (size_t i = 0; i < ARRAY_SIZE(cases); i++) {
        assert_int_equal(settings_assign(&settings, cases[i][0], &error), -EINVAL);
        assert_holds(error.text, cases[i][1]);
        assert_text(&settings, "cache=1M\n");
    }
}

static void keys_are_checked_together(UNUSED_STATE)
{
    AUTO_SETTINGS struct settings full =
        made_from("cache=3M\ntenant.a.cache=2M\ntenant.b.cache=1M");
    AUTO_SETTINGS struct settings over =
        made_from("cache=3M\ntenant.a.cache=2M\ntenant.b.cache=2M");
    AUTO_SETTINGS struct settings bare = made_from("device=custom\ntrace=off");
    assert_int_equal(settings_check(&full, &error), 0);
    assert_int_equal(settings_check(&over, &error), -EINVAL);
    assert_holds(error.text, "add up to 4M");
    assert_int_equal(settings_check(&bare, &error), -EINVAL);
    assert_int_equal(settings_check_live(&full, &over, &error), 0);
    assert_int_equal(settings_check_live(&full, &bare, &error), -EINVAL);
}

static void a_file_applies_whole_or_not_at_all(UNUSED_STATE)
{
    AUTO_SETTINGS struct settings settings = made_from("");
    assert_int_equal(
        load(&settings, "Cache = 64 MiB\ntenant.B.share=2\n[Tenant A]\n match=uid:1\n"), 0);
    assert_int_equal(load(&settings, "cache=1M\n[tenant c]\nshare=x\n"), -EINVAL);
    assert_holds(error.text, ":3: tenant.c.share: 'x' is not a number");
    assert_int_equal(load(&settings, "\n[tenat c]\n"), -EINVAL);
    assert_holds(error.text, ":2: unknown section [tenat]");
    assert_text(&settings, "cache=64M\ntenant.B.share=2\ntenant.A.match=uid:1\n");
}

static void limits_hold_exactly(UNUSED_STATE)
{
    AUTO_SETTINGS struct settings settings = made_from("");
    char text[256];
    for (int i = 0; i <= SETTINGS_RULE_LIMIT; i++) {
        snprintf(text, sizeof(text), "tenant.0.match=uid:%d", i);
        assert_int_equal(settings_assign(&settings, text, &error) < 0, i == SETTINGS_RULE_LIMIT);
    }
    for (int i = 0; i <= SETTINGS_TENANT_LIMIT; i++) {
        snprintf(text, sizeof(text), "tenant.%d.share=2", i);
        assert_int_equal(settings_assign(&settings, text, &error) < 0, i == SETTINGS_TENANT_LIMIT);
    }
    for (int length = TENANT_NAME_SIZE - 1; length <= TENANT_NAME_SIZE; length++) {
        snprintf(text, sizeof(text), "%0*d", length, 0);
        assert_int_equal(settings_check_tenant_name(text, &error) < 0, length == TENANT_NAME_SIZE);
    }
}

static void a_file_of_version_1_keeps_its_meaning(UNUSED_STATE)
{
    char path[PATH_MAX];
    snprintf(path, sizeof(path), "%s/tests/common/fixtures/settings-1.ini", getenv("SOURCE_ROOT"));
    AUTO_SETTINGS struct settings settings = made_from("");
    assert_int_equal(settings_load(&settings, path, &error), 0);
    AUTO_SETTINGS struct settings expected = made_from(
        "device=custom\ndevice.position=0.008\ndevice.bandwidth=60000000\n"
        "device.read.position=0.0075\ndevice.read.bandwidth=67108864\n"
        "device.write.position=0.0085\ndevice.write.bandwidth=52428800\ndevice.channels=4\n"
        "device.iops=3000\ndevice.metadata=0.001\nlink=125000000\nlink.latency=0.0002\n"
        "encoding=3-of-5\ncache=1073741824\ncache.policy=s3fifo\nprefetch=524288\nwrite=through\n"
        "write.dirty=33554432\nscheduler=quanta\nquantum=0.14\ninsulate=0.75\ntenants=cgroup\n"
        "kernel-cache=on\nattr-timeout=0\ntrace=/var/tmp/Données de trace\n"
        "trace.limit=2147483648\ntrace.filter=ops,disk,link,stitches\n"
        "tenant.Web.match=uid:33\ntenant.Web.match=gid:33\n"
        "tenant.Web.match=cgroup:*/nginx.service\ntenant.Web.match=command:php*\n"
        "tenant.Web.match=path:/www/site #2/*\ntenant.Web.cache=268435456\n"
        "tenant.Web.prefetch=0\ntenant.Web.quantum=0.05\ntenant.Web.share=2.5\n"
        "tenant.Web.limit.iops=500\ntenant.Web.limit.bandwidth=20000000\ntenant.café.share=3\n");
    AUTO_FREE char *text = settings_to_text(&expected);
    assert_text(&settings, text);
    assert_int_equal(load(&settings, "version = 2\nnovelty = on\n"), -EINVAL);
    assert_holds(error.text, ":1: the file is of version 2");
}

/* A failure prints the row that the page should have. */
static void the_manual_matches_the_table(UNUSED_STATE)
{
    char path[PATH_MAX], *line;
    snprintf(path, sizeof(path), "%s/docs/settings.md", getenv("SOURCE_ROOT"));
    AUTO_TEXTFILE struct textfile *file = NULL;
    assert_int_equal(textfile_open(path, &file, &error), 0);
    while (textfile_next(file, &line, &error) > 0 && strncmp(line, "| Key |", 7) != 0)
        continue;
    assert_int_equal(textfile_next(file, &line, &error), 1);
    for (size_t i = 0; i < settings_key_count(); i++) {
        const struct setting_info *info = settings_key(i);
        char row[1024], values[128];
        snprintf(row, sizeof(row), "| `%s%s` | %s | %s | %s%s |",
                 info->per_tenant ? "tenant.NAME." : "", info->key,
                 settings_describe_values(info, values, sizeof(values)), info->fallback, info->help,
                 info->fixed ? " Fixed while mounted." : "");
        assert_int_equal(textfile_next(file, &line, &error), 1);
        assert_string_equal(line, row);
    }
    assert_int_equal(textfile_next(file, &line, &error), 1);
    assert_string_equal(line, "");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(defaults),
        cmocka_unit_test(every_kind_of_value_comes_back),
        cmocka_unit_test(other_spellings),
        cmocka_unit_test(a_refusal_names_the_cause_and_changes_nothing),
        cmocka_unit_test(keys_are_checked_together),
        cmocka_unit_test(a_file_applies_whole_or_not_at_all),
        cmocka_unit_test(limits_hold_exactly),
        cmocka_unit_test(a_file_of_version_1_keeps_its_meaning),
        cmocka_unit_test(the_manual_matches_the_table),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
