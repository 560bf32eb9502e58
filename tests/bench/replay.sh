#!/bin/bash
# instbench replay.
# shellcheck source=tests/lib.sh
. "$SOURCE_ROOT/tests/lib.sh"

describe_tree() { # DIRECTORY
    (cd "$1" && find . -printf '%y %p\n' -type f -printf '%s %n %p\n' | sort)
}

transfers() { # TRACE
    insttrace sql "$1" "select tenant, op, offset, result from ops
        where op in ('read', 'write') and tenant in ('a', 'b') order by tenant, start_ns"
}

# The second tenant uses, moves and removes what the first one made, and what was there before.
record_two_tenants() {
    mkdir -p back/old/deep
    head -c 70000 /dev/zero >back/old/deep/file
    echo line >back/log
    mount_instfs
    # shellcheck disable=SC2016
    instctl run -m mnt --tenant a -- sh -ec 'cd mnt; mkdir -p new/sub; echo more >>log
        for i in 1 2 3 4 5 6 7 8; do dd if=/dev/zero of=new/sub/$i bs=${i}k count=3 2>/dev/null; done
        ln new/sub/1 hard; ln -s /etc/passwd soft; truncate -s 1M sparse; mv old moved'
    instctl run -m mnt --tenant b -- sh -ec 'cd mnt; mv new/sub sub; rmdir new; ls -lR >/dev/null
        cat sub/* moved/deep/file log >/dev/null; rm sub/2; mv sub/3 sub/4; echo again >sub/2
        exec 3<sub/5; rm sub/5; cat <&3 >/dev/null; ! cat missing 2>/dev/null'
    unmount_instfs
}

test_flat_out_it_leaves_the_recorded_tree() {
    record_two_tenants
    mkdir plain
    local result
    result=$(instbench replay trace --dir plain --flat-out --keep --json)
    assert_json "$result" '.errors == 0 and .lag_s == null and
        all(.tenants[]; .bytes == .recorded_bytes)'
    assert_eq "$(describe_tree "$(jq -r .folder <<<"$result")")" "$(describe_tree back)"
    assert_eq "$(readlink plain/*/soft)" instbench-link
}

test_a_mount_sees_the_same_tenants_make_the_same_transfers() {
    record_two_tenants
    mv trace first
    rm -r back
    mount_instfs
    instbench replay first --dir mnt --flat-out >/dev/null
    unmount_instfs
    assert_eq "$(transfers trace)" "$(transfers first)"
    assert_eq "$(ls -A back)" ""
}

test_one_tenant_replays_without_the_one_that_made_its_files() {
    record_two_tenants
    assert_json "$(instbench replay trace --dir . --tenant b --flat-out --json)" \
        '.errors == 0 and [.tenants[].name] == ["b"] and .bytes == .tenants[0].recorded_bytes'
    assert_refused 1 "no requests" instbench replay trace --dir . --path /nothing
}

# Ten requests, 50 ms apart, the last far into the disk.
import_block_trace() {
    local i
    for i in {0..8}; do echo "$((i * 500000)),web,0,Read,$((i * 1048576)),8192,1000"; done >t.csv
    echo 4500000,web,0,Write,50000000000,512,1000 >>t.csv
    insttrace import t.csv imported >/dev/null 2>&1
}

test_a_block_trace_keeps_its_pace_and_fills_only_what_it_uses() {
    import_block_trace
    mkdir plain
    assert_json "$(instbench replay imported --dir plain --keep --json)" \
        '.reads == 9 and .read_bytes == 73728 and .write_bytes == 512 and
        .seconds + .lag_s.max >= 0.44'
    (($(du -sk plain | cut -f1) < 1000)) || fail "the whole disk was written"
    (($(head -c 8192 "$(find plain -type f)" | tr -d '\0' | wc -c) > 4096)) || fail "it read holes"
}

# At 100 ms each, the last starts after 900 ms instead of 450.
test_it_tells_how_far_it_fell_behind() {
    import_block_trace
    mount_instfs --device custom --set device.position=100ms
    assert_json "$(instbench replay imported --dir mnt --json)" '.lag_s.end >= 0.44'
    unmount_instfs
}

test_an_interrupt_leaves_nothing() {
    import_block_trace
    mkdir plain
    instbench replay imported --dir plain --speed 0.001 >/dev/null 2>&1 &
    local pid=$! status=0
    eventually pgrep -P "$pid" >/dev/null
    kill -TERM "$pid"
    wait "$pid" || status=$?
    assert_eq "$status" 143
    assert_eq "$(ls -A plain)" ""
}

test_a_write_that_fails_fails_the_run() {
    mount_instfs
    head -c 200000 /dev/zero >mnt/file
    unmount_instfs
    assert_refused 1 "File too large" prlimit --fsize=100000 instbench replay trace --dir .
}

run_tests "$@"
