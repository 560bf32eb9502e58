#!/usr/bin/env bash
# instctl, and who may do what over the control socket.
# shellcheck source=tests/lib.sh
source "$(dirname "$0")/../lib.sh"
# shellcheck source=tests/fs/ask.sh
source "$(dirname "$0")/ask.sh"
# shellcheck source=tests/fs/users.sh
source "$(dirname "$0")/users.sh"

test_set_is_all_or_nothing() {
    mount_instfs
    local before
    before=$(status | jq .settings)
    assert_refused 2 "cache" set_live device=hdd cahce=1M
    assert_refused 2 "soon" set_live device=hdd quantum=soon
    assert_refused 2 "cache" set_live device=hdd cache=1M tenant.a.cache=2M
    assert_refused 2 "trace" set_live device=hdd trace=elsewhere
    assert_eq "$(status | jq .settings)" "$before"
    assert_json "$(status)" '[.resources[].name] == ["cpu", "backing"]'
    set_live device=hdd link=1Gbit tenant.a.share=3
    assert_json "$(status)" '[.resources[].name] == ["cpu", "backing", "disk", "link"]'
    unmount_instfs
    assert_contains "$(insttrace dump trace)" "device=hdd"
}

test_a_setting_that_needs_a_device_says_so() {
    mount_instfs
    local setting vain='[.warnings[] | select(test("does nothing")) | split(" ")[0]]'
    for setting in insulate=0.9 scheduler=quanta device.position=5ms; do
        set_live device=none "$setting"
        assert_json "$(status)" "$vain == [\"${setting%=*}\"]"
        set_live device=hdd
        assert_json "$(status)" "$vain == []"
        set_live "${setting%=*}=default"
    done
    set_live device=none link=1Gbit scheduler=quanta
    assert_json "$(status)" "$vain == []"
    unmount_instfs
}

test_run_passes_on_streams_status_and_signals() {
    mount_instfs
    local status=0
    assert_eq "$(echo in | run_as a sh -c 'cat; echo err >&2' 2>&1 | xargs)" "in err"
    run_as a sh -c 'exit 42' || status=$?
    assert_eq "$status" 42
    run_as a sh -c 'kill -KILL $$' || status=$?
    assert_eq "$status" 137
    instctl run -m mnt --tenant a -- sh -c 'trap "exit 7" TERM; touch ready; while sleep 0.05; do :; done' &
    eventually test -e ready
    kill $!
    wait $! || status=$?
    assert_eq "$status" 7
    assert_refused 127 "no-such-program" run_as a no-such-program
    assert_refused 2 "--tenant" instctl run -m mnt -- true
    assert_refused 2 "name" run_as "$(printf 'n%.0s' {1..200})" touch never
    [[ ! -e never ]]
    unmount_instfs
}

test_marks_stand_between_the_requests() {
    mount_instfs
    echo >mnt/before
    instctl mark -m mnt half way
    echo >mnt/after
    assert_json "$(status)" '.mark == "half way"'
    assert_refused 1 "limit" instctl mark -m mnt "$(printf 'm%.0s' {1..2000})"
    unmount_instfs
    assert_eq "$(insttrace dump trace | grep -E 'write|mark' | grep -oE 'before|half way|after' | uniq | xargs)" \
        "before half way after"
    mount_instfs --trace off
    assert_refused 1 "no trace" instctl mark -m mnt lost
    unmount_instfs
}

test_the_mount_is_found() {
    mount_instfs
    mkdir second mnt/sub
    instfs --trace off back second
    assert_json "$(cd mnt/sub && instctl status --json)" ".mount == \"$T/mnt\""
    assert_json "$(instctl status -m second/sub --json)" ".mount == \"$T/second\""
    assert_refused 1 "name one of" instctl status
    assert_refused 1 "not on an instfs mount" instctl status -m back
    assert_refused 2 "leave one out" instctl unmount -m mnt second
    instctl unmount second
    unmount_instfs
}

test_detail_names_files_processes_and_slow_requests() {
    mount_instfs
    run_as a dd if=/dev/zero of=mnt/hot bs=1k count=50
    run_as a dd if=/dev/zero of=mnt/cold bs=1k count=2
    assert_json "$(fs-talk mnt <<<'{"command": "detail", "tenant": "a"}')" \
        "(.files[0] | .path == \"/hot\" and .write_bytes == 51200) and (.processes | length) == 2
         and .slowest[0].latency_s >= .slowest[1].latency_s and ([.histogram[][1]] | add) >= 52"
    unmount_instfs
}

test_intervals_count_only_what_is_new() {
    mount_instfs
    echo data >mnt/f
    local ask='{"command": "status", "since": "last"}'
    assert_eq "$(printf '%s\n' "$ask" "$ask" | fs-talk mnt | jq '.tenants[0].write_bytes' | xargs)" "5 0"
    unmount_instfs
}

test_strangers_read_totals_and_nothing_else() {
    need_root
    mount_instfs -o allow_other --set 'tenant.x.match=path:/hidden-rule'
    share_programs
    echo data >mnt/hidden-file
    assert_refused 1 "only root" as_stranger instctl set -m mnt device=hdd
    assert_refused 1 "only root" as_stranger instctl mark -m mnt hello
    assert_refused 1 "only root" as_stranger instctl unmount mnt
    assert_refused 1 "only root" as_stranger instctl unmount --force mnt
    assert_json "$(as_stranger fs-talk mnt <<<'{"command": "setup", "on": true}')" '.errno == 1'
    ! as_stranger insttrace summary trace || fail "a stranger read the trace"
    ! as_stranger insttrace summary mnt || fail "a stranger read the live trace"
    local seen
    seen=$(as_stranger instctl status -m mnt --json)
    assert_json "$(tenant root "$seen")" '.write_bytes == 5'
    seen+=$(as_stranger fs-talk mnt <<<'{"command": "detail", "tenant": "root"}')
    [[ $seen != *hidden* && $seen != *"$T/trace"* ]] || fail "a path leaked: $seen"
    unmount_instfs
}

test_bad_and_silent_clients_stall_nothing() {
    ulimit -n 1024
    mount_instfs
    local text pids=()
    for text in '' 'nonsense' '[]' '{"command": 7}' '{"command": "set"}' '{"command": "tag", "tenant": [0]}'; do
        assert_json "$(fs-talk mnt <<<"$text")" '.errno > 0'
    done
    assert_json "$(head -c 3M /dev/zero | fs-talk mnt)" '.error | test("limit")'
    # Half a request on many connections; and many requests whose answers are never read.
    printf '{"comm' | fs-talk mnt 600 >silent &
    pids+=($!)
    yes '{"command": "status"}' | head -n 5000 | fs-talk mnt 3 >deaf &
    pids+=($!)
    eventually grep -q connected silent
    eventually grep -q connected deaf
    echo data >mnt/f
    assert_json "$(status)" '.tenants[0].write_bytes == 5'
    unmount_instfs
    kill "${pids[@]}"
}

# The user owns a directory, and swaps a name in it between a file of theirs and a symlink to one
# that only root may touch, behind the kernel's back.
test_swapped_symlinks_lead_nowhere() {
    need_root
    mount_instfs -o allow_other
    mkdir -m 700 secrets
    echo secret >secrets/f
    chmod 600 secrets/f
    mkdir -p back/home/d
    echo harmless >back/home/d/f
    chown -R "$STRANGER" back/home
    # shellcheck disable=SC2016
    as_stranger bash -c '
        cd back/home
        while [[ ! -e stop ]]; do
            mv -T d kept && ln -s "$T/secrets" d && rm d && mv -T kept d
            mv -T d/f d/kept && ln -sfn "$T/secrets/f" d/f && mv -T d/kept d/f
            [[ -d kept ]] && rm -rf d && mv kept d
        done &
        cd "$T/mnt/home"
        # The kernel keeps what it saw of a name for a second, so the real one may be long in coming.
        for ((round = 0; round < 150 || (!found && SECONDS < 60); round++)); do
            cat d/f && found=1; echo harmless >>d/f; chmod 666 d/f; touch d/planted
        done
        touch stop; wait' >seen 2>/dev/null
    unmount_instfs
    grep -q harmless seen
    ! grep -q secret seen || fail "the secret was read"
    assert_eq "$(ls secrets) $(stat -c %a secrets/f) $(cat secrets/f)" "f 600 secret"
}

test_a_file_that_appears_is_not_opened_for_a_stranger() {
    need_root
    mount_instfs -o allow_other --attr-timeout 1m
    chmod 777 back
    chmod 777 mnt
    as_stranger test ! -e mnt/late
    echo secret >back/late
    echo secret >mnt/closed
    as_stranger cat mnt/closed
    chmod 600 back/late back/closed
    assert_refused 1 "Permission denied" as_stranger tee mnt/late
    assert_refused 1 "Permission denied" as_stranger cat mnt/closed
    assert_eq "$(cat back/late)" secret
    unmount_instfs
}

run_tests "$@"
