#!/bin/bash
# shellcheck source=tests/lib.sh
. "$SOURCE_ROOT/tests/lib.sh"
FIXTURES=$SOURCE_ROOT/tests/bench/fixtures

test_every_result_of_version_1_has_its_part() {
    local row
    for row in 'run:Mean latency' 'curve:Mean response time against throughput' \
        'peak:Response time of each trial' 'selfscale:Throughput against processes' \
        'predict:Predicted' 'surface:request-size=16K' 'isolate:Fairness index' \
        'calibrate:device.position' 'replay:Behind, on average'; do
        instbench report "$FIXTURES/v1-${row%%:*}.json" -o page.html
        assert_self_contained page.html
        assert_contains "$(page_text page.html)" "${row#*:}"
        [[ $(<page.html) != *"(no data)"* ]]
    done
}

test_two_runs_are_compared() {
    instbench willy --dir . --unique-bytes 1M --ops 50 --json >fresh.json
    jq '.phases[0] += {bytes_per_s: 1048576, bytes_per_s_interval: {low: 1e6, high: 1.1e6}}
        | .settings.cache = "64M"' fresh.json >before.json
    jq '.phases[0] += {bytes_per_s: 1572864, bytes_per_s_interval: {low: 1.5e6, high: 1.6e6}}
        | .settings.cache = "1G"' fresh.json | iconv -t UTF-16 >after.json
    instbench report before.json after.json >page.html
    assert_contains "$(page_text page.html)" "throughput|1.00 MiB/s|1.50 MiB/s|+50.0%|differs|"
    assert_contains "$(page_text page.html)" $'|What differs|before.json|after.json|\n|cache|64M|1G|\n'
    assert_contains "$(page_text page.html)" "|kernel|$(uname -r)|"
}

test_any_text_or_type_is_harmless() {
    local change
    for change in 'if type == "string" then "<script>\"&" else . end' \
        'if type == "number" then "x" else . end' 'if type == "number" then -1e300 else . end' \
        'if type == "array" then [null, 1, []] + . else . end'; do
        jq -c "select(.command) | {schema, command} as \$kept | walk($change) + \$kept" \
            "$FIXTURES"/v1-*.json | split -l 1 - result-
        instbench report result-* -o page.html
        assert_self_contained page.html
        instbench report result-aa result-aa result-a[cfgi] result-a[cfgi] -o page.html
        assert_self_contained page.html
    done
}

test_other_files_are_refused() {
    echo kept >page.html
    echo '{"schema": 1, "tenants": []}' >status.json
    jq '.schema = 2' "$FIXTURES/v1-run.json" >later.json
    assert_refused 1 "not a result of instbench" instbench report status.json -o page.html
    assert_refused 1 "from a later release" instbench report later.json -o page.html
    assert_refused 1 "not JSON" instbench report page.html
    assert_refused 1 "would replace" instbench report later.json -o ./later.json
    assert_eq "$(<page.html)" kept
}

run_tests "$@"
