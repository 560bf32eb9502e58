#!/bin/bash
# Workloads on instfs, held against its trace.
# shellcheck source=tests/lib.sh
. "$SOURCE_ROOT/tests/lib.sh"

# The requests between the marks of the timed phase.
TIMED="ops where start_ns between
    (select start_ns from marks where text like '% run begin') and
    (select start_ns from marks where text like '% run end')"

ask() { # QUERY, of one row
    insttrace sql trace "$1" | tail -n 1 | tr -d '\r'
}

test_the_trace_of_iostone_holds_its_known_counts() {
    mount_instfs
    instbench iostone --dir mnt --tenant a >/dev/null
    unmount_instfs
    assert_eq "$(ask "select sum(op = 'open'), sum(op in ('read', 'write')),
        sum(size * (op in ('read', 'write'))), group_concat(distinct tenant) from $TIMED")" \
        9504,9696,23592960,a
}

test_the_trace_of_willy_has_its_parameters() {
    mount_instfs
    instbench willy --dir mnt --unique-bytes 1M --size-mean 12K --read-frac 0.7 --seq-frac 0.4 \
        --processes 2 --ops 2000 >/dev/null
    unmount_instfs
    assert_json "[$(ask "with recursive
        data as (select *, lag(offset + size) over (partition by path order by start_ns) as before
            from $TIMED and op in ('read', 'write')),
        blocks as (select path, offset, offset + size as end from data
            union select path, offset + 4096, end from blocks where offset + 4096 < end)
        select avg(op = 'read') / 0.7, avg(offset = before) / 0.4, avg(size) / 12288,
            (select count(distinct path || ' ' || offset) from blocks) / 256.0 from data")]" \
        'length == 4 and all(. - 1 | fabs < 0.03)'
}

test_the_trace_agrees_with_a_mix() {
    local counted
    mount_instfs
    counted=$(instbench sfs2-v3 --dir mnt --files 40 --ops 800 --sync no --json |
        jq -r '.phases[0] | [.reads, .writes, .read_bytes, .write_bytes, .mix.create, .mix.remove] | @csv')
    unmount_instfs
    assert_eq "$(ask "select sum(op = 'read'), sum(op = 'write'), sum(size * (op = 'read')),
        sum(size * (op = 'write')), sum(op = 'create'), sum(op = 'unlink') from $TIMED")" "$counted"
}

# At this speed, writing the 8 MiB would take 14 minutes.
test_set_up_takes_no_simulated_time() {
    mount_instfs --device custom --set device.position=1ms --set device.bandwidth=10K --cache 0 \
        --prefetch 0 --write through
    instbench willy --dir mnt --tenant a --unique-bytes 8M --size-mean 4K --ops 1 >/dev/null
    assert_json "$(instctl status -m mnt --json)" \
        '.tenants[] | select(.name == "a") | .demand_s.disk - 0.401 | fabs < 0.002'
    unmount_instfs
}

test_with_no_workload_it_finds_the_mount_and_runs_all_three() {
    local result
    mount_instfs --device wren4 --cache 0
    result=$(cd mnt && instbench --tenant a --time 300ms --unique-bytes 1M --json)
    assert_json "$result" '[.phases[].workload] == [range(6) | "bonnie"] + ["iostone", "willy"] and
        .tenant == "a" and .settings.device == "wren4" and all(.phases[]; .ops > 0) and
        (.notes | any(test("Cut short")))'
    assert_eq "$(ls -A back)" "" "what is left in the directory"
    unmount_instfs
}

# Twice the disk's 99 a second: the queue grows by half a second for each second of the run.
test_an_open_loop_shows_overload() {
    mount_instfs --device custom --set device.position=10ms --set device.bandwidth=60MB --cache 0 \
        --prefetch 0
    assert_json "$(instbench willy --dir mnt --unique-bytes 4M --size-mean 4K --read-frac 1 \
        --seq-frac 0 --rate 200 --arrivals fixed --depth 4 --time 500ms --json)" '.phases[0] |
        .ops_per_s < 101 and .latency_s.mean > 0.24 and .held_up_by == "storage"'
    unmount_instfs
    assert_eq "$(ask "select count(*) from marks where text = 'loop=open'")" 1
}

run_tests "$@"
