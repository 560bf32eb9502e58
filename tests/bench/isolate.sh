#!/bin/bash
# instbench isolate.
# shellcheck source=tests/lib.sh
. "$SOURCE_ROOT/tests/lib.sh"
# shellcheck source=tests/fs/users.sh
. "$SOURCE_ROOT/tests/fs/users.sh"

QUICK=(--dir work --time 0.2s --warmup 0.1s)

scenario() { # LINE...
    mkdir -p work
    printf '%s\n' "$@" >s.ini
}

STREAM=('workload = willy' 'unique-bytes = 4M' 'request-size = 16K' 'read-frac = 1' 'seq-frac = 1')
IDLER=('workload = willy' 'unique-bytes = 64K' 'think = 10ms')

assert_nothing_left() {
    assert_eq "$(mounts_under "$T/work")" "" mounts
    assert_eq "$(ls -A work)" "" files
}

# Shared, each read of 4 ms pays 40 ms more, so 0.18 is the most that a stream can get.
test_two_streams_collapse_and_are_insulated() {
    need_fuse
    scenario 'device = custom' 'device.position = 40ms' 'device.bandwidth = 4MB' 'cache = 2M' \
        'prefetch = 0' 'insulate = 0.5' '[tenant a]' "${STREAM[@]}" '[tenant b]' 'share = 3' \
        'setup = head -c 4M /dev/zero >data' 'command = dd if=data bs=16K'
    local result
    result=$(instbench isolate s.ini --dir work --time 0.8s --warmup 0.5s --trace traces --json)
    assert_json "$result" '[.arms[].name] == ["shared", "partitions", "prefetch", "quanta", "insulated"]
        and all(.alone[]; .bytes_per_s > 0 and .bytes_per_s < 4.4e6)
        and .arms[4].least_efficiency > 2 * .arms[0].least_efficiency
        and [.arms[].settings | .scheduler == "quanta"] == [false, false, false, true, false]'
    # shellcheck disable=SC2016
    assert_json "$result" '.alone as $alone | all(.arms[].tenants | to_entries[];
        .value.share == [0.25, 0.75][.key] and .value.efficiency_interval.low <= .value.efficiency and
        (.value | .efficiency * .share - .bytes_per_s / $alone[if .name == "a" then 0 else 1 end].bytes_per_s
            | fabs < 1e-9))'
    assert_json "$(insttrace summary traces/alone-b --from measure --to measure --json)" \
        '[.tenants[] | select(.reads > 0).name] == ["b"]'
    assert_nothing_left
}

test_any_workload_is_a_tenant_and_one_without_data_is_counted_by_requests() {
    need_fuse
    scenario '[tenant =program]' 'workload = postmark' 'files = 10' 'transactions = 10' \
        '[tenant names]' 'command = mkdir -p x && rmdir x' 'setup = true'
    local csv
    csv=$(instbench isolate s.ini "${QUICK[@]}" --arms shared --csv)
    assert_eq "$(cut -d, -f1,2 <<<"$csv" | tr -d '"' | xargs -d '\n')" \
        "arm,name alone,'=program alone,names shared,'=program shared,names"
    awk -F, '$2 == "names" && $1 == "shared" { exit !($3 == 0 && $9 > 0) }' <<<"$csv"
    assert_nothing_left
}

test_a_failing_command_is_reported_and_never_averaged_in() {
    need_fuse
    # shellcheck disable=SC2016
    # It fails from its second run on, which is the first beside the other tenant.
    scenario '[tenant a]' "${IDLER[@]}" '[tenant b]' 'setup = echo data >file' \
        'command = test -e $PPID || ! test -e seen || { echo gave up >&2; exit 3; }; touch $PPID seen; sleep 0.05'
    local result status=0
    result=$(instbench isolate s.ini --dir work --time 1.5s --warmup 0 --arms shared --json 2>said) ||
        status=$?
    assert_eq "$status" 1
    assert_contains "$(cat said)" "arm shared, the tenant b failed: its command ended with exit status 3: gave up"
    assert_json "$result" '.arms[0] | (.error | contains("gave up")) and .fairness == null and
        [.tenants[] | .efficiency, .failed] == [null, false, null, true]'

    scenario '[tenant a]' 'command = no-such-program' '[tenant b]' "${IDLER[@]}"
    assert_refused 1 "exit status 127" instbench isolate s.ini "${QUICK[@]}"
    scenario '[tenant a]' 'setup = true' 'command = exec sleep 60' '[tenant b]' "${IDLER[@]}"
    assert_refused 1 "made no request" instbench isolate s.ini --dir work --time 0.1s --warmup 1s
    assert_nothing_left
}

experiment_as_user() {
    scenario '[tenant a]' 'workload = willy' 'unique-bytes = 1M' 'think = 1ms' '[tenant b]' \
        'setup = mkdir locked; echo data >locked/file; chmod 500 locked' 'command = cat locked/file'
    assert_json "$("$T/instbench" isolate s.ini --dir work --time 0.2s --warmup 0 --arms insulated --json)" \
        '.arms[0].tenants | length == 2 and all(.efficiency != null)'
    assert_nothing_left
}

test_an_ordinary_user_can_run_it() {
    install -m 755 "$(command -v instbench)" instbench
    as_ordinary_user experiment_as_user
}

refuse() { # PART LINE...
    # shellcheck disable=SC2016
    scenario '[tenant first]' 'command = touch "$INSTBENCH_SCENARIO_DIR/ran"' "${@:2}"
    assert_refused 2 "$1" instbench isolate s.ini --dir work
}

test_a_mistake_is_refused_before_anything_runs() {
    refuse "two [tenant NAME]"
    refuse "s.ini:3: the tenant b needs either" '[tenant b]'
    refuse "s.ini:4: no workload" '[tenant b]' 'workload = wily'
    refuse "s.ini:5: unknown key 'shair'; did you mean 'share'" '[tenant b]' 'command = true' 'shair = 2'
    refuse "s.ini:4: files means nothing to willy" '[tenant b]' 'files = 3' 'workload = willy'
    refuse "s.ini:5: read-frac" '[tenant b]' 'workload = willy' 'read-frac = 2'
    refuse "s.ini:3: the tenant first is on line 1" '[tenant first]'
    refuse "cannot name a tenant's folder" '[tenant ../b]'
    refuse "starts a comment" '[tenant b]' 'command = sync ; true'
    refuse "more than cache=" '[tenant b]' 'command = true' 'cache = 1G'
    scenario 'version = 2'
    assert_refused 2 "upgrade" instbench isolate s.ini
    assert_refused 2 "did you mean two-streams" instbench isolate two-steams
    assert_refused 2 "no [tenant c]" instbench isolate two-streams --set tenant.c.share=2
    assert_refused 2 "nothing to divide" instbench isolate two-streams --device none
    assert_refused 2 "no arm 'all'" instbench isolate two-streams --arms all
    scenario '[tenant a]' 'workload = willy' 'unique-bytes = 900T' '[tenant b]' 'command = true'
    assert_refused 1 "too little space" instbench isolate s.ini --dir work
    [[ ! -e ran ]] || fail "a command ran"
    assert_nothing_left
}

test_every_shipped_scenario_is_accepted() {
    local name
    for name in two-streams stream-vs-random cache-hog writer-vs-reader crowd; do
        assert_refused 1 "No such file" instbench isolate "$name" --dir missing
    done
}

# Its command leaves its session, and ignores SIGTERM.
start_stubborn_tenant() {
    need_fuse
    scenario '[tenant a]' 'setup = true' \
        "command = trap '' TERM; setsid sh -c 'echo \$\$ >$T/pid; exec sleep 100' >held" \
        '[tenant b]' "${IDLER[@]}"
    env --default-signal=INT instbench isolate s.ini --dir work --time 1h 2>said &
    eventually test -s pid
}

is_gone() { # PID
    ! kill -0 "$1" 2>/dev/null
}

is_unmounted() {
    [[ -z $(mounts_under "$T/work") ]]
}

test_ctrl_c_leaves_no_mount_file_or_process() {
    local status=0
    start_stubborn_tenant
    kill -INT $!
    wait $! || status=$?
    assert_eq "$status" 130
    is_gone "$(cat pid)" || fail "the command lives on"
    assert_nothing_left
}

test_a_killed_instbench_leaves_no_mount_or_process() {
    start_stubborn_tenant
    kill -KILL $!
    eventually is_gone "$(cat pid)"
    eventually is_unmounted
}

test_the_death_of_its_daemon_is_reported_and_cleared_away() {
    local status=0
    start_stubborn_tenant
    kill -KILL "$(instctl status -m work/*/mount --json | jq .pid)"
    wait $! || status=$?
    assert_eq "$status" 1
    assert_contains "$(cat said)" "daemon has died"
    assert_nothing_left
}

run_tests "$@"
