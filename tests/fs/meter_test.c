#include "fs/measure/meter.h"
#include "fs/measure/recorder.h"
#include "tests/unit.h"

static void counters_stay_exact_when_records_are_dropped(UNUSED_STATE)
{
    const uint64_t count = 300000;
    struct op_record op = {
        .op = OP_WRITE, .tenant = 7, .result = 10, .latency_ns = 5000, .path = "/f"};
    for (uint64_t i = 0; i < count; i++)
        recorder_op(recorder_take_place(&op), &op, false);
    assert_int_equal(recorder_note(RECORD_MARK, RECORD_NO_TENANT, "still fits"), 0);

    struct record record;
    bool modelled;
    uint64_t kept = 0;
    while (recorder_next(&record, &modelled) && record.kind == RECORD_OP)
        kept++;
    assert_string_equal(record.note.text, "still fits");
    assert_true(recorder_dropped() > 0);
    assert_int_equal(kept + recorder_dropped(), count);

    struct usage usage;
    assert_false(meter_read(6, &usage));
    assert_true(meter_read(7, &usage));
    assert_int_equal(usage.ops[OP_WRITE], count);
    assert_int_equal(usage.write_bytes, 10 * count);
    assert_near(histogram_quantile(&usage.latency, 0.5), 5e-6, 5e-8);
}

static void the_backing_store_is_busy_while_any_call_is(UNUSED_STATE)
{
    /* Where the packed time wraps, after 417 days. */
    const int64_t start = (INT64_C(1) << 55) - 25;
    meter_enter_backing(start + 10);
    meter_enter_backing(start + 20);
    meter_leave_backing(start + 30);
    assert_int_equal(meter_backing_busy(start + 35), 25);
    meter_leave_backing(start + 50);
    meter_enter_backing(start + 100);
    meter_leave_backing(start + 105);
    assert_int_equal(meter_backing_busy(start + 1000), 45);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(counters_stay_exact_when_records_are_dropped),
        cmocka_unit_test(the_backing_store_is_busy_while_any_call_is),
    };
    if (meter_start() < 0 || recorder_start() < 0)
        return EXIT_FAILURE;
    int failed = cmocka_run_group_tests(tests, NULL, NULL);
    recorder_stop();
    meter_stop();
    return failed;
}
