#!/usr/bin/env bash
# The simulated node behind a real mount. What is checked is billed time, counts, and least times.
# shellcheck source=tests/model/mount.sh
source "$(dirname "$0")/mount.sh"

WORKED=(device=custom device.position=8ms device.bandwidth=60MB)
QUICK=(device=custom device.position=200us device.bandwidth=4GB prefetch=0)

test_random_reads_cost_the_worked_value() {
    sparse 1G a
    mount_with "${WORKED[@]}" cache=0
    assert_takes 403 run_fio --name=a --filename=a --rw=randread --bs=4k --norandommap --number_ios=50
    assert_json "$(tenants)" '.a.reads == 50 and (.a.demand_s.disk / 50 - 0.00806827 | fabs) < 1e-8'
    unmount_instfs
}

test_a_repeated_scan_falls_off_its_cliff() {
    local units
    sparse $((500 * 8))K a
    for units in 499 500; do
        mount_with "${QUICK[@]}" cache=$((units * 8))K
        scan a bs=8k
        scan a bs=8k
        assert_json "$(tenants)" ".a.hit_blocks == $((units == 500 ? 1000 : 0))"
        unmount_instfs
    done
}

test_a_partition_keeps_its_hits_while_a_neighbour_scans() {
    sparse 2M a
    sparse 16M b
    mount_with "${QUICK[@]}" cache=8M
    scan a && scan b && scan a
    assert_json "$(tenants)" '.a.hit_blocks == 0'
    instctl set -m mnt tenant.a.cache=2M
    scan b && scan a
    assert_json "$(tenants)" '.a.hit_blocks == 512 and .a.cache_bytes == 2097152'
    : >mnt/a
    assert_json "$(tenants)" '.a.cache_bytes == 0'
    unmount_instfs
}

test_an_fsync_waits_for_write_back_that_is_billed_to_the_writer() {
    mount_with "${WORKED[@]}"
    dd if=/dev/zero of=mnt/a bs=1M count=12 status=none
    sync mnt/a
    assert_json "$(tenants)" '.a.dirty_bytes == 0 and (.a.demand_s.disk - 0.2177 | fabs) < 0.001'
    assert_takes 209 dd if=/dev/zero of=mnt/b bs=1M count=12 conv=fsync status=none
    unmount_instfs
}

# Both queues are deep, so that neither runs dry when a client is kept from the processor.
test_shares_divide_the_disks_time() {
    sparse 1G a b
    mount_with device=wren4 scheduler=quanta cache=0 tenant.a.share=3
    start_fio --rw=randread --norandommap --randrepeat=0 --numjobs=8 --time_based --runtime=60 \
        --name=a --filename=a --bs=4k --name=b --filename=b --bs=32k
    eventually holds '.a.reads > 8 and .b.reads > 8'
    local before
    before=$(tenants | jq -c '[.a, .b | .demand_s.disk]')
    eventually holds ".a.demand_s.disk + .b.demand_s.disk > ($before | add) + 4"
    assert_json "$(tenants)" "(.a.demand_s.disk - ${before}[0]) / (.b.demand_s.disk - ${before}[1])
                              | . > 2.2 and . < 4.2"
    stop_fio
    unmount_instfs
}

test_limits_hold_without_a_device() {
    sparse 4M a b
    mount_with tenant.a.limit.iops=100 tenant.b.limit.bandwidth=10M
    assert_takes 370 scan a count=40
    assert_takes 370 scan b
    unmount_instfs
}

test_the_plan_is_shown_with_its_reasons() {
    sparse 4G a b
    mount_with "${WORKED[@]}" insulate=0.9
    start_fio --time_based --runtime=60 --bs=64k --name=a --filename=a --name=b --filename=b
    eventually holds '[.a, .b | .plan | .kept and (.prefetch_bytes - 4.32e6 | fabs) < 4096] | all'
    assert_contains "$(instctl status -m mnt)" "a stream needs transfers of 4.12 MiB"
    instctl set -m mnt scheduler=fifo
    eventually holds 'any(.warnings[]; contains("cannot be kept for a: scheduler=fifo"))'
    stop_fio
    unmount_instfs
}

run_tests "$@"
