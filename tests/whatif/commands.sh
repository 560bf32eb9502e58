#!/usr/bin/env bash
# whatif, check and learn as their users meet them.
# shellcheck disable=SC2016 # the $ in quotes is jq's
# shellcheck source=tests/lib.sh
source "$(dirname "$0")/../lib.sh"

fixture=$(realpath "$(dirname "$0")/fixtures/model-1.json")
disk=(--set device=custom --set device.position=8ms --set device.bandwidth=60MB --set cache=0)

# Two tenants, each with a scattered read every 40 ms.
import_readers() {
    awk 'BEGIN { print "time,tenant,op,offset,size"
        for (i = 0; i < 200; i++) print i / 50 "," (i % 2 ? "a" : "b\033[2J") ",read," i * 7919 % 200 * 1048576 ",4096" }' >in.csv
    insttrace import in.csv trace >/dev/null
}

test_an_imported_trace_keeps_its_times() {
    import_readers
    assert_json "$(insttrace whatif trace "${disk[@]}" --json)" '.schema == 1 and (.tenants[0] |
        .loop == "open" and (.ops_per_s - 25 | fabs) < 0.3 and (.latency_s.mean - 0.008068 | fabs) < 1e-5)'
    assert_json "$(insttrace whatif trace "${disk[@]}" --concurrency a=1 --drop $'b\033[2J' --json)" \
        '(.tenants[0].ops_per_s - 123.94 | fabs) < 0.1'
}

test_a_log_without_times_goes_in_turn() {
    { printf 'fio version 2 iolog\n/f add\n/f open\n' && seq -f '/f read %.0f 4096' 0 65536 6000000; } >log
    insttrace import log trace >/dev/null
    assert_json "$(insttrace whatif trace "${disk[@]}" --json)" '.tenants[0].latency_s.max < 0.0082'
}

test_numbered_names_move_in_once() {
    printf 'time,tenant,op,offset,size\n0,tenant-1,r,0,1\n1,tenant-2,r,0,1\n' >in.csv
    insttrace import in.csv trace >/dev/null
    assert_json "$(insttrace whatif trace --add trace --laws --json)" \
        '[.tenants[].name] | sort == ["tenant-1", "tenant-1.2", "tenant-2", "tenant-2.2"]'
}

test_every_form_prints_safely() {
    import_readers
    local text
    text=$(
        insttrace whatif trace "${disk[@]}"
        insttrace whatif trace "${disk[@]}" --laws
        insttrace whatif trace "${disk[@]}" --population a=3
        insttrace whatif trace --sweep device=hdd,nvme
        insttrace whatif trace --set device=hdd --advise
        insttrace whatif trace "${disk[@]}" --target a:latency=9ms --vary cache
        insttrace check trace
    )
    for part in measured predicted '8.07 ms' 'N*' 'Unsure:' 'If nobody queued' 'Mean latency' device=nvme \
        'The smallest cache that meets it: cache=0' 'b\x1b[2J'; do
        assert_contains "$text" "$part"
    done
    [[ $text != *$'\033'* ]] || fail "an escape code reached the terminal"
}

test_mistakes_are_refused() {
    import_readers
    assert_refused 2 cache insttrace whatif trace --set cahce=1G
    assert_refused 2 cache insttrace whatif trace --set cache=1M --set tenant.a.cache=2M
    assert_refused 2 "no tenant 'x'" insttrace whatif trace --drop x
    assert_refused 2 'leaves no requests' insttrace whatif trace --drop a --drop $'b\033[2J'
    assert_refused 2 TENANT=N insttrace whatif trace --concurrency a=0
    assert_refused 2 TENANT=closed insttrace whatif trace --loop a=wide
    assert_refused 2 CLASS=N insttrace whatif trace --population a
    assert_refused 2 twice insttrace whatif trace --population a=1,a=2
    assert_refused 2 KEY=A,B,C insttrace whatif trace --sweep cache
    assert_refused 2 lots insttrace whatif trace --sweep cache=1M,lots
    assert_refused 2 FIGURE=VALUE insttrace whatif trace --target speed=1
    assert_refused 2 'device=hdd' insttrace whatif trace --target iops=1
    assert_refused 2 'choose one' insttrace whatif trace --advise --target iops=1
    assert_refused 1 missing insttrace whatif trace --add missing
    assert_refused 1 TMPDIR env TMPDIR=/nonexistent insttrace whatif trace
    assert_refused 2 'not a period' insttrace learn --model m --forget yesterday
    assert_refused 1 missing insttrace learn --model missing
}

# In the fixture, reads of 4 kB take twice the analytic 3 us, and those of 1 MB ten times 252 us.
test_a_model_of_version_1_opens() {
    assert_json "$(insttrace learn --model "$fixture" --json)" '.observations == 10 and
        ([.trees[] | select(.resource == "backing" and .kind == "transfer") | .rules[].factor * 1000 | round] == [2000, 10000])'
    assert_contains "$(insttrace learn --model "$fixture")" 'if size > 61.8 KiB'
    { printf '\xff\xfe' && sed 's/$/\r/' "$fixture" | iconv -t UTF-16LE; } >windows.json
    assert_eq "$(insttrace learn --model windows.json)" "$(insttrace learn --model "$fixture")"
    { tr -d '\n' <"$fixture" && printf '%70000s' ''; } >one-line.json
    assert_json "$(insttrace learn --model one-line.json --json)" '.observations == 10'
}

test_models_merge_and_forget() {
    sed 's/1777636800/1777723200/' "$fixture" >next-day.json
    assert_json "$(insttrace learn --model m --merge "$fixture" --merge next-day.json --merge "$fixture" --json)" \
        '.observations == 20'
    assert_json "$(TZ=UTC insttrace learn --model m --forget '2026-05-01 12:05..2026-05-02' --json)" '.forgotten == 5'
    assert_json "$(insttrace learn --model m --json)" '.observations == 15'
}

test_a_bad_model_is_left_alone() {
    sed 's/"instfs_model": 1/"instfs_model": 2/' "$fixture" >newer
    cp newer before
    assert_refused 1 'upgrade instfs' insttrace learn --model newer --merge "$fixture"
    cmp newer before
    sed '4s/"requests": 100/"requests": -1/' "$fixture" >bad
    assert_refused 1 'window 3 has no valid "requests"' insttrace learn --model bad
    head -c 300 "$fixture" >short
    assert_refused 1 short:3 insttrace learn --model short
}

read_as() { # TENANT COUNT
    instctl run -m mnt --tenant "$1" -- fio --name=load --filename=mnt/data --size=4M --rw=randread \
        --invalidate=0 --number_ios="$2" >/dev/null
}

# Demand on the simulated disk does not depend on how fast this machine is.
test_a_prediction_matches_the_real_mount() {
    mkdir back
    head -c 4M /dev/zero >back/data
    local change=(--set device=custom --set device.position=2ms --set device.bandwidth=60MB --set cache=0)
    mount_instfs
    read_as a 100
    unmount_instfs
    mv trace before
    mount_instfs "${change[@]}"
    read_as a 100
    unmount_instfs
    assert_json "$({ insttrace whatif before "${change[@]}" --json && insttrace summary trace --json; } |
        jq -s 'map(.tenants[] | select(.name == "a") | [.reads, .demand_s.disk])')" '.[0] == .[1] and .[0][1] > 0.19'
    assert_json "$(insttrace check trace --json)" '.resources[] | select(.name == "disk") | (.ratio - 1 | fabs) < 1e-6'
}

# The backing store is a second mount, whose device is switched on halfway.
test_check_finds_a_planted_slowdown() {
    need_fuse
    mkdir real back
    head -c 4M /dev/zero >real/data
    instfs --trace off --cache 0 real back >/dev/null
    trap 'instctl unmount -m "$T/mnt"; instctl unmount -m "$T/back"' EXIT
    mount_instfs
    local load=(fio --name=load --filename=mnt/data --size=4M --rw=randread --invalidate=0 --thinktime=2ms --time_based)
    "${load[@]}" --runtime=2 >/dev/null
    instctl set -m back device=wren4 device.position=50ms >/dev/null
    "${load[@]}" --runtime=1500ms >/dev/null
    local status=0
    insttrace check mnt --json --exit-code >found || status=$?
    assert_eq "$status" 1 "exit status"
    assert_json "$(<found)" '(.deviations | map(.resource) | unique) == ["backing"] and
        (.deviations[-1] | .direction == "slower" and .to_s > 3)'
}

run_tests "$@"
