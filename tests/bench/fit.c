/* Calibration's arithmetic, on timings worked out from known devices. */
#include "bench/calibrate/fit.h"

#include "tests/unit.h"

/* What a caller adds to each request that it waits for. */
#define DELAY 10e-6

static double interval(const struct fit *device, double bytes)
{
    double transfer = bytes / device->bandwidth;
    return fmax((device->position + transfer) / device->channels,
                fmax(transfer, device->iops > 0 ? 1 / device->iops : 0));
}

static struct fit recover(struct fit device)
{
    struct timings timings = {
        .single = device.position + 4096 / device.bandwidth + DELAY,
        .crowded = interval(&device, 4096),
        .large = interval(&device, (double)MIB),
        .large_bytes = MIB,
        .sequential = device.bandwidth * 0.7,
    };
    return fit_device(&timings);
}

static void disks_are_recovered_exactly(UNUSED_STATE)
{
    const struct fit devices[] = {
        {8e-3, 60e6, 1, 0}, {11.6e-3, 200e6, 1, 0}, {25.8e-3, 1.3e6, 1, 0}, {5e-3, 2e9, 4, 0}};
    for (size_t i = 0; i < ARRAY_SIZE(devices); i++) {
        struct fit fit = recover(devices[i]);
        assert_near(fit.position / devices[i].position, 1, 1e-9);
        assert_near(fit.bandwidth / devices[i].bandwidth, 1, 1e-9);
        assert_int_equal(fit.channels, devices[i].channels);
        assert_near(fit.iops, 0, 0);
    }
}

static void a_ceiling_is_told_from_channels(UNUSED_STATE)
{
    struct fit fit = recover((struct fit){2e-3, 125e6, 16, 3200});
    assert_near(fit.position, 2e-3 + DELAY, 1e-9);
    assert_near(fit.bandwidth, 125e6, 1);
    assert_near(fit.iops, 3200, 1e-6);
    assert_int_equal(fit.channels, 7); /* the fewest that reach it */
}

/* It sorts a queue, which doubles its small requests and does little for its large ones. */
static void a_stream_shows_the_bandwidth_of_a_disk_that_reorders(UNUSED_STATE)
{
    struct fit fit = fit_device(&(struct timings){12e-3, 6.5e-3, 12e-3, MIB, 200e6});
    assert_near(fit.bandwidth, 200e6, 0);
    assert_near(fit.position, 12e-3 - 4096 / 200e6, 1e-12);
    assert_near(fit.iops, 1 / 6.5e-3, 1e-9);
}

static void a_transfer_that_takes_no_time_gives_a_finite_bandwidth(UNUSED_STATE)
{
    struct fit fit = fit_device(&(struct timings){5e-3, 5e-3, 5e-3, MIB, 3e9});
    assert_near(fit.bandwidth, 3e9, 0);
}

static void channels_for_the_writes_do_not_speed_up_the_reads(UNUSED_STATE)
{
    struct fit read = {100e-6, 1e9, 4, 0}, write = {1e-3, 1e9, 16, 0};
    double reads = interval(&read, 4096), writes = interval(&write, 4096);
    fit_reconcile(&read, &write);
    write.channels = read.channels;
    write.iops = read.iops;
    assert_near(interval(&read, 4096), reads, 1e-12);
    assert_near(interval(&write, 4096), writes, 1e-12);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(disks_are_recovered_exactly),
        cmocka_unit_test(a_ceiling_is_told_from_channels),
        cmocka_unit_test(a_stream_shows_the_bandwidth_of_a_disk_that_reorders),
        cmocka_unit_test(a_transfer_that_takes_no_time_gives_a_finite_bandwidth),
        cmocka_unit_test(channels_for_the_writes_do_not_speed_up_the_reads),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
