#!/usr/bin/env bash
# device=backing. What the page cache holds is asked of mincore, through fincore.
# shellcheck source=tests/model/mount.sh
source "$(dirname "$0")/mount.sh"

MIB=1048576

resident() { # FILE...
    fincore -nbo RES "$@" | awk '{ sum += $1 } END { print sum }'
}

# Makes a file that is on the disk and not in the page cache.
cold() { # NAME MIB
    command -v fincore >/dev/null || unavailable "no fincore"
    mkdir -p back
    dd if=/dev/urandom of="back/$1" bs=1M count="$2" iflag=fullblock conv=fsync status=none
    dd if="back/$1" iflag=nocache count=0 status=none
    (($(resident "back/$1") == 0)) || skip "$T is not on a filesystem that drops its pages"
}

resident_is() { # LEAST-MIB MOST-MIB FILE...
    local bytes
    bytes=$(resident "${@:3}")
    ((bytes >= $1 * MIB && bytes <= $2 * MIB))
}

assert_resident() { # LEAST-MIB MOST-MIB FILE...
    resident_is "$@" || fail "$(resident "${@:3}") bytes are cached, expected $1 to $2 MiB"
}

test_a_partition_holds_and_a_neighbour_keeps_its_pages() {
    cold a 24
    cold b 8
    mount_with device=backing tenant.a.cache=4M
    scan b
    scan a
    assert_resident 3 4 back/a
    assert_resident 8 8 back/b
    cmp mnt/a back/a
    unmount_instfs
}

test_a_partition_holds_for_writes_and_for_files_that_are_closed() {
    cold source 16
    mount_with device=backing tenant.a.cache=2M
    split -b 256K back/source mnt/a
    assert_resident 1 2 back/a*
    dd if=back/source of=mnt/a-whole bs=1M status=none
    assert_resident 1 2 back/a*
    cat back/a?? | cmp - back/source
    cmp back/a-whole back/source
    unmount_instfs
}

test_pages_that_a_neighbour_uses_are_not_dropped() {
    cold shared 8
    mount_with device=backing tenant.small.cache=1M
    instctl run -m mnt --tenant large -- cat mnt/shared >/dev/null
    instctl run -m mnt --tenant small -- cat mnt/shared >/dev/null
    assert_resident 8 8 back/shared
    unmount_instfs
}

test_prefetch_is_as_deep_as_it_is_set() {
    cold a 16
    cold b 16
    mount_with device=backing tenant.a.prefetch=0 tenant.b.prefetch=2M
    scan a count=64
    assert_resident 4 4 back/a
    scan b count=64
    eventually resident_is 5 8 back/b
    unmount_instfs
}

test_only_what_reaches_the_storage_is_queued_and_billed() {
    cold a 4
    cold b 4
    cat back/a >/dev/null
    mount_with device=backing scheduler=quanta
    scan a
    scan b iflag=direct
    local live
    live=$(tenants)
    assert_json "$live" '.a.demand_s.disk == 0 and .b.demand_s.disk > 0'
    unmount_instfs
    assert_json "$(insttrace summary trace --tenant b --json)" \
        "(.tenants[0].demand_s.disk - $(jq .b.demand_s.disk <<<"$live") | fabs) < 1e-4"
}

test_data_is_safe_while_the_settings_change() {
    mount_with device=backing insulate=0.9 cache=2M
    start_fio --verify=crc32c --verify_fatal=1 --size=4M --loops=2 --rw=randwrite --bs=16k \
        --name=a --fsync=64 --name=b --direct=1 --ioengine=libaio --iodepth=8
    local setting
    for setting in tenant.a.cache=0 device=none device=backing insulate=off scheduler=quanta \
        quantum=1ms cache.policy=s3fifo tenant.a.cache=1M; do
        instctl set -m mnt "$setting"
    done
    wait $!
    unmount_instfs
}

endless_read() { # TENANT FILE
    exec instctl run -m mnt --tenant "$1" -- dd if="mnt/$2" of=/dev/null bs=4k status=none
}

# Tenant a may have one read in flight while b competes, and that one is stuck.
block_the_gate() {
    need_fuse
    mkdir back
    fs-faulty back
    mount_instfs --device backing --set scheduler=quanta --set device.channels=1
    endless_read a stuck &
    BLOCKERS=($!)
    eventually holds '.a.demand_s.disk > 0'
    endless_read b slow &
    BLOCKERS+=($!)
    eventually holds '.b.read_bytes > 0'
}

unblock_the_gate() {
    head -c 1 back/unstick >/dev/null
    kill "${BLOCKERS[@]}" "$@"
    wait
    unmount_instfs
    fusermount3 -u back
}

test_a_program_that_waits_for_its_turn_can_be_ended() {
    block_the_gate
    local status=0 ops
    ops=$(tenants | jq .a.ops)
    endless_read a other &
    eventually holds ".a.ops > $ops + 1"
    sleep 0.1
    kill $!
    wait $! || status=$?
    assert_eq "$status" 143
    unblock_the_gate
}

test_a_long_queue_does_not_use_up_the_workers() {
    block_the_gate
    instctl run -m mnt --tenant a -- fio --name=many --thread --numjobs=260 --filename=mnt/other \
        --size=4k --invalidate=0 --time_based --runtime=1h >fio.log &
    eventually holds '.workers > 192 and .a.read_bytes > 1000 * 4096'
    local served
    served=$(tenants | jq .b.read_bytes)
    eventually holds ".b.read_bytes > $served"
    unblock_the_gate $!
}

run_tests "$@"
