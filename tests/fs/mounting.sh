#!/usr/bin/env bash
# Starting and ending a mount, and where it may lie.
# shellcheck source=tests/lib.sh
source "$(dirname "$0")/../lib.sh"
# shellcheck source=tests/fs/ask.sh
source "$(dirname "$0")/ask.sh"
# shellcheck source=tests/fs/users.sh
source "$(dirname "$0")/users.sh"

test_bad_input_is_refused_and_changes_nothing() {
    mkdir back mnt used
    touch file used/keep
    printf 'cache = 1M\ndevice = floppy\n' >bad.ini
    assert_refused 2 "device" instfs --set devise=hdd back mnt
    assert_refused 2 "lots" instfs --cache lots back mnt
    assert_refused 2 "as in 64M" instfs --cache 64 back mnt
    assert_refused 2 "as in 8M" instfs --set tenant.a.cache=8 back mnt
    assert_refused 2 "bad.ini:2" instfs --config bad.ini back mnt
    assert_refused 2 "sideways" instfs -o sideways back mnt
    assert_refused 2 "MOUNTPOINT" instfs back
    assert_refused 1 "missing does not exist" instfs missing mnt
    assert_refused 1 "missing does not exist" instfs back missing
    assert_refused 1 "not a directory" instfs file mnt
    assert_refused 1 "not a directory" instfs back file
    assert_refused 1 "used" instfs --trace used back mnt
    assert_refused 1 "file" instfs --trace file/trace back mnt
    assert_refused 1 "hide its own trace" instfs --trace mnt/trace back mnt
    assert_not_mounted
    assert_eq "$(find . | sort | xargs)" ". ./back ./bad.ini ./file ./mnt ./used ./used/keep"
}

test_settings_come_from_every_source_in_order() {
    printf 'cache = 1M\nprefetch = 1M\nquantum = 1s\nwrite = through\n' >my.ini
    mount_instfs --set cache=4M --cache 3M --prefetch 3M --config my.ini \
        -o defaults,cache=2M,prefetch=2M,trace.filter=ops,disk,quantum=2s,noatime,x-systemd.automount
    assert_json "$(status)" '.settings | [.cache, .prefetch, .quantum, .write, ."trace.filter"]
        == ["4M", "3M", "2s", "through", "ops,disk"]'
    unmount_instfs
}

test_default_trace_is_announced_and_private() {
    need_fuse
    mkdir back mnt
    local said trace
    said=$(instfs back mnt)
    trace=${said#trace: }
    assert_contains "$trace" "$XDG_STATE_HOME/instfs/"
    assert_eq "$(stat -c %a "$trace")" 700
    assert_refused 1 "already mounted" instfs back mnt
    echo hello >mnt/f
    unmount_instfs
    assert_json "$(insttrace summary "$trace" --json)" '.tenants[0].write_bytes == 6'
}

test_an_earlier_trace_is_kept() {
    mount_instfs
    echo first >mnt/f
    mkdir other
    assert_refused 1 "another mount" instfs --trace trace back other
    unmount_instfs
    mount_instfs
    echo the second >mnt/f
    unmount_instfs
    assert_json "$(insttrace summary trace.1 --json)" '.tenants[0].write_bytes == 6'
    assert_json "$(insttrace summary trace --json)" '.tenants[0].write_bytes == 11'
}

test_every_way_of_ending_completes_the_trace() {
    need_fuse
    mkdir back mnt
    local way pid
    for way in instctl fusermount TERM INT; do
        instfs -f --trace "$way" back mnt >said &
        pid=$!
        eventually grep -q "$way" said
        echo data >mnt/f
        case $way in
        instctl) unmount_instfs ;;
        fusermount) fusermount3 -u mnt ;;
        *) kill -"$way" "$pid" ;;
        esac
        wait "$pid"
        assert_not_mounted
        assert_json "$(insttrace summary "$way" --json)" '.tenants[0].writes == 1 and .warnings == []'
    done
}

test_a_busy_mount_stays_unless_forced() {
    mount_instfs --device hdd
    exec 3>mnt/open
    assert_refused 1 "busy" unmount_instfs
    echo still works >&3
    instctl unmount --force mnt
    assert_not_mounted
    assert_eq "$(cat back/open)" "still works"
}

over_itself() {
    mkdir -p mnt/sub
    echo before >mnt/sub/f
    instfs --trace mnt/trace mnt mnt
    assert_eq "$(cat mnt/sub/f)" before
    echo during >>mnt/sub/f
    assert_json "$(insttrace summary mnt --json)" '[.tenants[].write_bytes] == [7]'
    unmount_instfs
    assert_eq "$(xargs <mnt/sub/f)" "before during"
}

test_mount_over_the_backing_directory() {
    need_fuse
    over_itself
}

test_user_mounts_over_the_backing_directory() {
    as_ordinary_user over_itself
}

test_mount_inside_the_backing_directory() {
    need_fuse
    mkdir mnt
    touch mnt/covered beside
    instfs --trace trace . mnt
    assert_eq "$(ls mnt/mnt)" covered
    assert_eq "$(find mnt -name beside)" mnt/beside
    unmount_instfs
}

test_mount_above_the_backing_directory() {
    need_fuse
    mkdir -p mnt/inner
    instfs --trace off mnt/inner mnt
    echo data >mnt/f
    unmount_instfs
    assert_eq "$(cat mnt/inner/f)" data
}

test_odd_characters_in_the_paths() {
    need_fuse
    local back=$'a b,c\\d\ne' point=$'x y\t\\z'
    mkdir "$back" "$point"
    instfs --trace off "$back" "$point"
    instctl status -m "$point" --json | jq -e --arg back "$T/$back" '.backing == $back'
    instctl unmount "$point"
}

test_read_only_mount() {
    mount_instfs -o ro
    assert_refused 1 "Read-only" touch mnt/f
    unmount_instfs
}

submounts() {
    mkdir -p back/one back/two back/again
    mount -t tmpfs one back/one
    mount -t tmpfs two back/two
    mount --bind back/one back/again
    touch back/{one,two}/f
    mount_instfs
    assert_eq "$(stat -c %i mnt/{.,one,two,one/f,two/f} | sort -u | wc -l)" 5 "distinct numbers"
    assert_eq "$(stat -c %i mnt/one/f)" "$(stat -c %i mnt/again/f)"
    assert_eq "$(stat -f -c %b mnt/one)" "$(stat -f -c %b back/one)"
    assert_eq "$(cd mnt && find . | sort)" "$(cd back && find . | sort)"
    mv mnt/one/f mnt/moved
    assert_refused 1 "cross-device" ln mnt/two/f mnt/linked
    for name in again one two; do
        eventually umount "back/$name"
    done
    unmount_instfs
}

test_submounts_have_their_own_inode_numbers() {
    need_root
    submounts
}

closed_device() {
    mkdir back mnt
    assert_refused 1 "chmod 666 /dev/fuse" instfs back mnt
    [[ ! -e state/instfs ]] || assert_eq "$(ls state/instfs)" ""
}

test_a_closed_fuse_device_is_named() {
    as_ordinary_user closed_device 600
}

reads() { # FILE CONTENT
    [[ $(cat "$1" 2>&1) == "$2" ]]
}

block() { # WORD
    printf '%4096s' "$1"
}

test_changes_in_the_backing_directory_show() {
    local cache
    for cache in off on; do
        mount_instfs --kernel-cache "$cache" --attr-timeout 100ms
        [[ ! -e mnt/new ]]
        mkdir mnt/d
        echo old | tee mnt/changed mnt/replaced mnt/d/f mnt/log >mnt/gone
        cat mnt/changed mnt/replaced mnt/d/f mnt/gone >/dev/null
        echo new | tee back/new back/changed >back/temporary
        touch -d 2001-01-01 back/changed
        mv back/temporary back/replaced
        mv back/d back/e
        rm back/gone
        echo outside >>back/log
        echo inside >>mnt/log
        echo created >back/late
        block a | dd of=mnt/direct bs=4k oflag=direct status=none
        block b >>back/direct
        block c | dd of=mnt/direct bs=4k oflag=direct,append conv=notrunc status=none
        assert_eq "$(xargs <back/direct)" "a b c"
        echo appended >>mnt/late
        eventually reads mnt/new new
        eventually reads mnt/changed new
        eventually reads mnt/replaced new
        eventually reads mnt/e/f old
        eventually test ! -e mnt/gone
        assert_eq "$(cat back/log back/late | xargs)" "old outside inside created appended"
        unmount_instfs
        rm -r back
    done
}

test_no_attribute_cache_shows_every_lookup() {
    mount_instfs --attr-timeout 0
    touch back/f
    stat mnt/f mnt/f mnt/f >/dev/null
    unmount_instfs
    assert_eq "$(sql "select count(*) from ops where op = 'lookup' and path = '/f'")" 3
}

test_birth_time_is_passed_on() {
    mount_instfs
    touch mnt/f
    # Linux asks for it from 6.6 on, the same version that maps direct files.
    status_shows '.warnings == []' && assert_eq "$(stat -c %w mnt/f)" "$(stat -c %w back/f)"
    unmount_instfs
}

test_large_tree_with_few_descriptors() {
    ulimit -n 128
    mount_instfs
    mkdir -p mnt/t/{1..40}/{1..10}
    touch mnt/t/{1..40}/{1..10}/{1..10}
    assert_eq "$(find mnt/t -type f -size 0 | wc -l)" 4000
    mv mnt/t mnt/u
    rm -r mnt/u
    # Every lookup was counted right if the kernel's forgetting leaves only the root.
    eventually status_shows '.inodes == 1 and .tenants[0].ops_by_kind.unlink == 4000'
    unmount_instfs
}

run_tests "$@"
