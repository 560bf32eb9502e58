#!/usr/bin/env bash
# Crashes, full disks and signals. ROUNDS sets how often the daemon is killed.
# shellcheck source=tests/lib.sh
source "$(dirname "$0")/../lib.sh"
# shellcheck source=tests/fs/ask.sh
source "$(dirname "$0")/ask.sh"
# shellcheck source=tests/fs/users.sh
source "$(dirname "$0")/users.sh"

# One read takes over an hour, so whatever returns was not waited for.
SLOW=(--device custom --device.position 0 --device.bandwidth 1 --cache 1M --prefetch 0)

# Appends numbered lines, and after each success notes its number outside the mount.
write_until_it_fails() {
    local number=0
    exec 3>mnt/log 4>acknowledged
    while printf '%09d\n' $((++number)) >&3; do
        echo "$number" >&4
    done 2>/dev/null
}

has_lines() { # FILE COUNT
    [[ -e $1 ]] && (($(wc -l <"$1") >= $2))
}

test_kill_loses_no_acknowledged_write() {
    local round count devices=(none hdd)
    for ((round = 1; round <= ${ROUNDS:-3}; round++)); do
        rm -f acknowledged
        mount_instfs --trace "trace-$round" --device "${devices[round % 2]}"
        write_until_it_fails &
        eventually has_lines acknowledged $((round * 137 % 3000))
        kill -9 "$(daemon_pid)"
        wait $!
        count=$(tail -n 1 acknowledged)
        cmp -n $((count * 10)) back/log <(seq -f '%09.0f' "$count")
        assert_json "$(insttrace summary "trace-$round" --json)" '.warnings | any(test("cut"))'
    done
    assert_refused 1 "dead mount" instctl status -m mnt
    unmount_instfs
    assert_not_mounted
}

trace_has_a_write() {
    insttrace summary trace --json | jq -e '.tenants[0].writes == 1' >/dev/null
}

user_recovers() {
    mount_instfs
    echo data >mnt/f
    # With no flush: records reach the files by themselves.
    eventually trace_has_a_write
    kill -9 "$(daemon_pid)"
    instfs --trace off back mnt/
    assert_eq "$(cat mnt/f)" data
    unmount_instfs
    assert_not_mounted
    trace_has_a_write
}

test_an_ordinary_user_recovers_from_a_kill() {
    as_ordinary_user user_recovers
}

churn_and_see_tracing_stop() {
    dd if=/dev/zero of=mnt/f bs=512 count=2000 status=none
    status_shows '.warnings | any(test("tracing has stopped"))'
}

test_a_full_trace_disk_stops_only_the_trace() {
    need_root
    mkdir small
    mount -t tmpfs -o size=256k small small
    mount_instfs --trace small/trace
    echo early >mnt/early
    insttrace summary mnt >/dev/null
    cat /dev/zero >small/filler 2>/dev/null || true
    eventually churn_and_see_tracing_stop
    assert_contains "$(instctl status -m mnt | xargs)" "No space left"
    run_as later dd if=/dev/zero of=mnt/g bs=1k count=9
    assert_json "$(tenant later)" '.writes == 9'
    assert_contains "$(unmount_instfs 2>&1)" "trace is incomplete"
    assert_json "$(insttrace summary small/trace --json)" '.tenants[0].writes >= 1 and .warnings != []'
    umount small
}

test_a_full_backing_store_says_so() {
    need_root
    mkdir back
    mount -t tmpfs -o size=8m,nr_inodes=4 small back
    mount_instfs
    assert_refused 1 "No space left" dd if=/dev/zero of=mnt/f bs=1M count=9 status=none
    assert_refused 1 "No space left" fallocate -l 1M mnt/g
    assert_refused 1 "No space left" mkdir mnt/{1..2}
    # The space of a removed file is there for the very next call.
    for _ in {1..20}; do
        rm mnt/f
        fallocate -l 8M mnt/f
    done
    rm mnt/f
    assert_eq "$(stat -f -c %f mnt)" "$(stat -f -c %b mnt)"
    unmount_instfs
    umount back
}

test_backing_errors_arrive_unchanged() {
    need_fuse
    mkdir back
    fs-faulty back
    mount_instfs
    assert_refused 1 "Input/output error" cat mnt/EIO
    assert_refused 1 "Disk quota exceeded" dd if=/dev/zero of=mnt/EDQUOT count=1 conv=notrunc status=none
    assert_refused 1 "No space left" sync mnt/ENOSPC
    assert_refused 1 "closing output file" dd if=/dev/zero of=mnt/close count=1 conv=notrunc status=none
    unmount_instfs
    fusermount3 -u back
}

# Other calls that find no space are tried again once removed files have been freed.
test_a_failed_sync_is_not_tried_again() {
    need_fuse
    mkdir -p back/faulty
    fs-faulty back/faulty
    mount_instfs
    exec 3>mnt/removed
    assert_refused 1 "No space left" sh -c 'rm mnt/removed && exec sync mnt/faulty/once'
    exec 3>&-
    unmount_instfs
    fusermount3 -u back/faulty
}

test_a_stuck_backing_call_holds_up_nobody_else() {
    need_fuse
    mkdir back
    fs-faulty back
    mount_instfs --attr-timeout 0
    local pids=()
    for _ in {1..20}; do
        head -c 1 mnt/stuck >/dev/null &
        pids+=($!)
    done
    sync mnt/stuck &
    pids+=($!)
    eventually status_shows '.workers > 21'
    head -c 1 mnt/unstick >/dev/null
    wait "${pids[@]}"
    unmount_instfs
    fusermount3 -u back
}

start_slow_reader() {
    mount_instfs "${SLOW[@]}"
    echo data >back/f
    set -m
    instctl run -m mnt --tenant reader -- dd if=mnt/f of=got bs=5 count=1 &
    READER=$!
    set +m
    eventually status_shows '.tenants[0].demand_s.disk > 0'
}

test_ctrl_c_ends_a_waiting_program_and_keeps_its_debt() {
    start_slow_reader
    local status=0 owed
    kill -INT "$READER"
    wait "$READER" || status=$?
    assert_eq "$status" 130
    owed=$(tenant reader | jq .demand_s.disk)
    eventually status_shows ".tenants[0].demand_s.disk > $owed"
    unmount_instfs
}

# The first of each two reads may leave early, and a limit allows a burst: hence half the second.
test_a_timer_does_not_get_a_program_past_its_limit() {
    mount_instfs --set tenant.ticker.limit.iops=40
    truncate -s 1G back/f
    local began=${EPOCHREALTIME/[.,]/}
    run_as ticker fs-ticking mnt/f 40
    ((${EPOCHREALTIME/[.,]/} - began > 475000)) || fail "40 reads were too quick"
    unmount_instfs
}

# Its first read leaves early, and it then waits in the second with a signal already pending.
test_a_program_in_debt_can_still_be_ended() {
    mount_instfs "${SLOW[@]}"
    truncate -s 1G back/f
    local signal pid
    for signal in TERM KILL USR1; do
        instctl run -m mnt --tenant "$signal" -- sh -c 'echo $$ >pid; exec fs-ticking mnt/f 9' &
        eventually status_shows "any(.tenants[]; .name == \"$signal\" and .reads > 0)"
        pid=$(cat pid)
        sleep 0.1
        assert_json "$(tenant "$signal")" '.reads == 1'
        kill "-$signal" "$pid"
        eventually is_gone "$pid"
    done
    unmount_instfs
}

test_a_killed_program_does_not_wait_for_its_asynchronous_reads() {
    command -v fio >/dev/null || unavailable "no fio"
    mount_instfs "${SLOW[@]}"
    truncate -s 1G back/f
    fio --name=f --filename=mnt/f --rw=randread --direct=1 --ioengine=libaio --iodepth=8 --thread \
        >/dev/null &
    eventually status_shows '.tenants[0].demand_s.disk > 0.2'
    assert_json "$(status)" '.tenants[0].reads == 0'
    kill -KILL $!
    eventually status_shows '.tenants[0].reads == 8'
    unmount_instfs
}

test_sigterm_releases_held_replies() {
    start_slow_reader
    local pid
    pid=$(daemon_pid)
    kill "$pid"
    wait "$READER" || true
    assert_eq "$(cat got)" data
    eventually is_gone "$pid"
    assert_not_mounted
}

test_unmount_releases_held_replies() {
    start_slow_reader
    unmount_instfs
    wait "$READER"
    assert_eq "$(cat got)" data
}

test_removing_the_device_releases_held_replies() {
    start_slow_reader
    set_live device=none device.position=default device.bandwidth=default
    wait "$READER"
    assert_eq "$(cat got)" data
    unmount_instfs
}

test_a_slow_backing_store_is_an_overrun() {
    need_fuse
    mkdir back
    fs-faulty back
    mount_instfs --device custom --device.position 1ms --device.bandwidth 1G
    head -c 1 mnt/slow >/dev/null
    assert_json "$(status)" '.overruns >= 1'
    unmount_instfs
    fusermount3 -u back
}

run_tests "$@"
