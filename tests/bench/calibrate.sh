#!/bin/bash
# instbench calibrate.
# shellcheck source=tests/lib.sh
. "$SOURCE_ROOT/tests/lib.sh"

# The device is so slow that a busy machine hardly shows, and the bounds are wide for the rest.
test_a_simulated_device_is_recovered() {
    mount_instfs --device custom --set device.position=10ms --set device.bandwidth=2MB \
        --set device.write.position=20ms --set device.metadata=30ms
    local result
    result=$(instbench calibrate mnt --time 2s --json)
    unmount_instfs
    assert_json "$result" 'def near(x): . > x / 1.5 and . < x * 1.5;
        (.read.position_s | near(0.01)) and (.write.position_s | near(0.02)) and
        (.bytes_per_s | near(2e6)) and (.metadata_s | near(0.03)) and
        (.settings["device.bandwidth"] | rtrimstr("MB") | tonumber | near(2)) and
        .mount_settings["device.position"] == "10ms"'
    assert_eq "$(ls -A back)" ""
}

test_what_it_prints_is_a_settings_file() {
    mkdir plain
    instbench calibrate plain --size 16M --time 0.2s >device.ini
    assert_eq "$(ls -A plain)" ""
    mount_instfs --config device.ini
    assert_json "$(instctl status -m mnt --json)" '.settings.device == "custom"'
    unmount_instfs
}

test_mistakes_are_refused_before_any_file_is_made() {
    mkdir plain
    assert_refused 1 "too little space" instbench calibrate plain --size 1000T
    assert_refused 1 "No such file" instbench calibrate missing
    assert_refused 2 "named twice" instbench calibrate plain --dir plain
    assert_eq "$(ls -A plain)" ""
}

run_tests "$@"
