#!/bin/bash
# curve, peak, surface, selfscale and predict as commands. How near they come to the truth is tested
# on a virtual clock, and measured by contrib/ruler.
# shellcheck source=tests/lib.sh
. "$SOURCE_ROOT/tests/lib.sh"

FIXTURES=$SOURCE_ROOT/tests/bench/fixtures
SAVED=$FIXTURES/v1-selfscale.json
# A rough search: one short trial at each rate.
ROUGH=(--unique-bytes 1M --threshold 200ms --trial 200ms --accuracy 0.6 --trials 1)

mount_disk() {
    mount_instfs --device custom --set device.position=10ms --set device.bandwidth=60MB --cache 0 \
        --prefetch 0
}

test_a_curve_has_ten_loads_and_a_file_set_for_each() {
    assert_json "$(instbench curve sfs2-v2 --dir . --rate 1000 --bytes-per-op 2K --time 30ms \
        --warmup 0 --threshold 10s --sync no --processes 1 --depth 4 --json)" '
        [.points[].rate] == [range(1; 11) * 100] and
        (.points | .[9].file_set_bytes / .[0].file_set_bytes | . > 8 and . < 12) and
        (.points[9].file_set_bytes / (1000 * 2048) - 1 | fabs) < 0.01 and
        .peak_ops_per_s == ([.points[].ops_per_s] | max) and .overall_response_s > 0'
}

is_past_the_first_load() {
    (($(find . -name 'file.*' 2>/dev/null | wc -l) > 2))
}

# Each load has two more files than the one before.
test_an_interrupted_curve_says_so() {
    instbench curve web --dir . --rate 10000 --points 100 --file-size 50K --bytes-per-op 1K \
        --processes 1 --depth 1 --time 200ms --warmup 0 --tenant a --json >part.json 2>/dev/null &
    eventually is_past_the_first_load
    kill -INT $!
    wait $! && fail "it ran to its end"
    assert_json "$(<part.json)" '.interrupted and .points != [] and
        (.notes | any(test("--tenant had no effect")))'
    assert_contains "$(instbench report part.json)" "was interrupted"
}

test_a_peak_lies_between_its_trials() {
    mount_disk
    assert_json "$(instbench peak --dir mnt "${ROUGH[@]}" --json)" '
        .interval.low == ([.trials[] | select(.saturated | not).rate] | max) and
        .interval.high == ([.trials[] | select(.saturated).rate] | min) and
        (.notes | any(test("raise --trial to 4s"))) and
        .interval.low <= .peak_ops_per_s and .peak_ops_per_s <= .interval.high and
        all(.trials[]; .saturated == (.response_s > 0.2 or .unserved > 0))'
    assert_refused 1 "no rate meets the threshold" \
        instbench peak --dir mnt --unique-bytes 1M --threshold 1ms --trial 100ms --percentile 99
    assert_refused 1 "ceiling of 1ms; raise --threshold, or give --rate" \
        instbench curve willy --dir mnt --unique-bytes 1M --read-frac 1 --threshold 1ms --time 100ms
    unmount_instfs
}

has_a_point() {
    [[ -s saved.json ]] && jq -e '.points[0].measured' saved.json >/dev/null
}

test_a_surface_resumes_and_gives_the_mount_its_settings_back() {
    local run=(instbench surface --dir mnt "${ROUGH[@]}" --save saved.json --json
        --factor "device.position=5ms,8ms") first
    mount_disk
    "${run[@]}" >/dev/null 2>message &
    eventually has_a_point
    kill -INT $!
    wait $! || assert_contains "$(<message)" "the same command resumes"
    first=$(jq .points[0].peak_ops_per_s saved.json)
    assert_json "$("${run[@]}")" ".resumed_points >= 1 and .points[0].peak_ops_per_s == $first and
        all(.points[]; .measured)"
    assert_json "$(instctl status -m mnt --json)" '.settings["device.position"] == "10ms"'
    assert_refused 1 "not the progress of a run" "${run[@]}" --seed 2
    unmount_instfs
}

test_a_surface_of_version_1_resumes() {
    local run=(instbench surface --dir . --factor "request-size=4K,16K" --factor "processes=1,2"
        --unique-bytes 1M --threshold 5ms --trial 50ms --accuracy 0.7 --save saved.json)
    jq --arg here "$(pwd -P)" '.directory = $here' "$FIXTURES/v1-surface.json" >saved.json
    assert_json "$("${run[@]}" --json)" '.resumed_points == 4 and .points[2].peak_ops_per_s == 36891'
    assert_contains "$("${run[@]}")" "36.9k"
    jq '.schema = 2' "$FIXTURES/v1-surface.json" >saved.json
    assert_refused 1 "later release" "${run[@]}"
    echo "notes of my own" >saved.json
    assert_refused 1 "not the progress of a run" "${run[@]}"
    assert_eq "$(<saved.json)" "notes of my own"
}

test_mistakes_are_refused() {
    assert_refused 2 "sets its own pace" instbench peak bonnie --dir .
    assert_refused 2 "--percentile" instbench peak --percentile 200 --dir .
    assert_refused 2 "name at least one factor" instbench surface --dir .
    assert_refused 2 "give --samples too" instbench surface --factor read-frac=0,1 --validate 1 --dir .
    assert_refused 2 "cache" instbench surface --factor cahce=1M,2M --dir .
    assert_refused 2 "out of range" instbench surface --factor read-frac=0,2 --dir .
    assert_refused 2 "needs 3 samples" instbench surface -f seq-frac=0,0.1,0.5,1 --samples 2 --dir .
    assert_refused 1 "not on such a mount" instbench surface --factor cache=1M,2M --dir .
    assert_refused 1 "too little space" instbench selfscale --max-bytes 900T --dir .
}

test_selfscale_saves_what_predict_reads() {
    instbench selfscale --dir . --max-bytes 4M --budget 6s --trial 10ms --json >saved.json
    assert_json "$(<saved.json)" '.regions[0].from_bytes == 0 and (.sweep | length) >= 2'
    jq -e .complete saved.json >/dev/null || skip "the machine is too busy for the budget"
    assert_json "$(<saved.json)" '.regions[-1].to_bytes == 4194304 and
        all(.regions[]; (.curves | length) == 5 and .knees.size_mean >= 4096)'
    assert_json "$(instbench predict saved.json --unique-bytes 3M --validate 3 --dir . --json)" '
        .bytes_per_s > 0 and .validation.count == 3 and .validation.repeatability >= 0'
}

test_a_selfscale_of_version_1_predicts_what_it_measured() {
    local options
    read -ra options < <(jq -r '.regions[1].focal | del(.bytes_per_s) | to_entries |
        map("--\(.key | sub("_"; "-")) \(.value)") | join(" ")' "$SAVED")
    assert_json "$(instbench predict "$SAVED" "${options[@]}" --json)" "
        (.bytes_per_s / $(jq .regions[1].focal.bytes_per_s "$SAVED") | log | fabs) < 0.3 and
        .interval.low < .bytes_per_s and (.extrapolated | not)"
    assert_contains "$(instbench predict "$SAVED" --unique-bytes 1G)" "lies outside"
}

test_predict_gives_the_ratio_of_two_systems() {
    jq 'walk(if type == "object" and .bytes_per_s then .bytes_per_s /= 3 else . end)' "$SAVED" |
        sed 's/$/\r/' | iconv -t UTF-16 >slow.json
    assert_json "$(instbench predict "$SAVED" slow.json --preset large-utility --json)" \
        '.ratio - 3 | fabs < 1e-6'
}

test_predict_takes_a_traced_application() {
    local direct
    echo '{"schema": 1, "tenants": [{"name": "idle"}, {"name": "app", "read_bytes": 3e6,
        "write_bytes": 1e6, "willy": {"unique_bytes": 2097152, "size_mean": 12288,
        "read_frac": 0.75, "seq_frac": 0.4, "processes": 2}}]}' >app.json
    direct=$(instbench predict "$SAVED" "$FIXTURES/v1-willy.ini" --json | jq .bytes_per_s)
    assert_json "$(instbench predict "$SAVED" app.json --json)" "[.predictions[].name] == [\"app\"]
        and .bytes_per_s == $direct and (.seconds * $direct - 4e6 | fabs) < 1"
    assert_refused 1 "no tenant idle" instbench predict "$SAVED" --from app.json --tenant idle
}

test_predict_refuses_what_it_cannot_read() {
    jq '.format = 2' "$SAVED" >later.json
    jq '.regions[1].curves.size_mean = []' "$SAVED" >damaged.json
    head -c 500 "$SAVED" >cut.json
    assert_refused 1 "upgrade" instbench predict later.json
    assert_refused 1 "not a whole result" instbench predict damaged.json
    assert_refused 1 "not a whole result" instbench predict "$FIXTURES/v1-surface.json"
    assert_refused 1 "not JSON" instbench predict cut.json
}

run_tests "$@"
