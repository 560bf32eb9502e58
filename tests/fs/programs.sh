#!/usr/bin/env bash
# Real programs on the mount, and the simulated node as they meet it.
# shellcheck source=tests/lib.sh
source "$(dirname "$0")/../lib.sh"
# shellcheck source=tests/fs/ask.sh
source "$(dirname "$0")/ask.sh"
# shellcheck source=tests/fs/users.sh
source "$(dirname "$0")/users.sh"

test_git_clone_and_gc() {
    mount_instfs
    local git=(git -c user.name=test -c user.email=test@example.org -c init.defaultBranch=main)
    "${git[@]}" init -q source
    cp -r "$SOURCE_ROOT"/{common,fs} source/
    "${git[@]}" -C source add .
    "${git[@]}" -C source commit -qm first
    git clone -q source mnt/clone
    git -C mnt/clone gc -q --aggressive
    git -C mnt/clone fsck --full
    assert_eq "$(git -C mnt/clone status --short)" ""
    diff -r -x .git source back/clone
    unmount_instfs
}

test_compile_and_run() {
    mount_instfs
    echo 'int main(void) { return 42; }' >mnt/answer.c
    TMPDIR=$T/mnt cc -o mnt/answer mnt/answer.c
    local status=0
    mnt/answer || status=$?
    assert_eq "$status" 42
    unmount_instfs
}

insert_rows() { # WRITER
    seq -f "insert into t values ($1, %.0f, randomblob(500));" 100 | sqlite3 -cmd '.timeout 60000' mnt/db
}

test_sqlite_wal_with_several_writers() {
    local cache writer pids
    for cache in off on; do
        mount_instfs --kernel-cache "$cache"
        assert_eq "$(sqlite3 mnt/db 'pragma journal_mode = wal; create table t (writer, n, padding)')" wal
        pids=()
        for writer in 1 2 3; do
            insert_rows "$writer" &
            pids+=($!)
        done
        wait "${pids[@]}"
        unmount_instfs
        assert_eq "$(sqlite3 back/db 'pragma integrity_check; select count(*), sum(n) from t' | xargs)" "ok 300|15150"
        rm back/db
    done
}

test_fio_verifies_with_every_engine() {
    mount_instfs --device nvme --cache 1M
    fio --directory=mnt --size=4M --rw=randwrite --bsrange=4k-128k --verify=crc32c --verify_state_save=0 \
        --name=sync --ioengine=psync --name=mapped --ioengine=mmap \
        --name=queued --ioengine=libaio --iodepth=16 --direct=1 >report
    assert_eq "$(grep -c 'err= 0' report)" 3
    unmount_instfs
}

# The file ends within a block, and is read cold, first directly and then through the page cache.
test_many_reads_that_wait_for_the_storage_are_right_and_counted() {
    mount_instfs
    local job=(--size=8M --bs=4k --verify=crc32c --verify_state_save=0 --name=deep) reader readers=()
    fio "${job[@]}" --filename=back/f --rw=write --do_verify=0 --end_fsync=1 >/dev/null
    run_as deep fio "${job[@]}" --filename=mnt/f --rw=randread --ioengine=libaio --iodepth=64 --direct=1 >/dev/null
    assert_json "$(instctl status -m mnt --json)" '.tenants[] | select(.name == "deep") | .read_bytes == 8388608'

    for reader in {1..16}; do
        head -c 1000001 /dev/urandom >"back/$reader"
    done
    sync back/*
    for reader in {1..16}; do
        dd if="back/$reader" iflag=nocache count=0 status=none
    done
    for reader in {1..16}; do
        dd if="mnt/$reader" of="copy$reader" bs=100000 status=none &
        readers+=($!)
    done
    wait "${readers[@]}"
    for reader in {1..16}; do
        cmp "back/$reader" "copy$reader"
    done
    unmount_instfs
}

scan() { # TENANT FILE BLOCKS
    run_as "$1" dd if="mnt/$2" of=/dev/null bs=4k count="$3" status=none
}

test_a_repeated_scan_falls_off_its_cliff() {
    local device
    for device in none nvme; do
        mount_instfs --device "$device" --cache $((499 * 4096)) --prefetch 0
        head -c $((500 * 4096)) /dev/zero | tee back/f >back/g
        scan first f 500
        scan over f 500
        set_live cache=$((500 * 4096))
        scan first g 500
        scan fits g 500
        assert_json "$(tenant over)" '.hit_ratio == 0'
        assert_json "$(tenant fits)" '.hit_ratio == 1'
        unmount_instfs
    done
}

test_a_partition_keeps_its_hits() {
    mount_instfs --cache 2M --prefetch 0 --set tenant.safe.cache=1M
    head -c 512K /dev/zero | tee back/safe >back/exposed
    head -c 4M /dev/zero >back/large
    for _ in 1 2; do
        scan safe safe 128
        scan exposed exposed 128
        scan hog large 1024
    done
    assert_json "$(tenant safe)" '.hit_ratio == 0.5'
    assert_json "$(tenant exposed)" '.hit_ratio == 0'
    unmount_instfs
}

test_truncate_and_unlink_drop_blocks() {
    mount_instfs --prefetch 0
    head -c 400K /dev/zero | tee back/f >back/g
    scan a f 100
    scan a g 100
    truncate -s 40K mnt/f
    assert_json "$(tenant a)" '.cache_bytes == 110 * 4096'
    rm mnt/g
    eventually status_shows '.tenants[0].cache_bytes == 10 * 4096'
    unmount_instfs
}

# A reply is never early, so only the lower bound on the time is certain.
test_replies_wait_for_the_device() {
    mount_instfs --device custom --device.position 20ms --device.bandwidth 1MB --cache 0 --prefetch 0
    head -c 1M /dev/zero >back/f
    run_as a fio --name=a --filename=mnt/f --rw=read:8k --bs=4000 --io_size=40000 --output-format=json >report
    assert_json "$(cat report)" '.jobs[0].read | .total_ios == 10 and .clat_ns.min >= 24e6'
    assert_json "$(tenant a)" '.demand_s.disk >= 0.24 and .demand_s.disk <= 0.29 and .latency_s.p50 >= 0.0238'
    unmount_instfs
}

test_a_later_flush_is_billed_to_the_writer() {
    mount_instfs --device custom --device.position 0 --device.bandwidth 10MB
    run_as writer dd if=/dev/zero of=mnt/f bs=4k count=250 status=none
    run_as syncer sync mnt/f
    local live report
    live=$(status)
    unmount_instfs
    for report in "$live" "$(insttrace summary trace --json)"; do
        assert_json "$(tenant writer "$report")" '(.demand_s.disk - 0.1024 | fabs) < 1e-5'
        assert_json "$(tenant syncer "$report")" '.demand_s.disk == 0'
    done
}

run_tests "$@"
