#!/usr/bin/env bash
# Whose request is whose, and that every one is counted.
# shellcheck source=tests/lib.sh
source "$(dirname "$0")/../lib.sh"
# shellcheck source=tests/fs/ask.sh
source "$(dirname "$0")/ask.sh"
# shellcheck source=tests/fs/users.sh
source "$(dirname "$0")/users.sh"

write_bytes() { # FILE COUNT
    dd if=/dev/zero of="$1" bs="$2" count=1 status=none
}

assert_wrote() { # TENANT BYTES
    assert_json "$(tenant "$1")" ".write_bytes == $2"
}

test_two_tenants_at_once_are_counted_exactly() {
    mount_instfs
    head -c 4M /dev/urandom >back/data
    run_as a sh -c 'dd if=/dev/zero of=mnt/a bs=8k count=3000 && dd if=mnt/a of=/dev/null bs=12k count=2000' &
    run_as b fio --name=b --filename=mnt/data --bs=4k --size=4M --rw=randread --loops=2 --numjobs=2 \
        --name=w --filename=mnt/data --bs=16k --size=4M --rw=randwrite --numjobs=1 --loops=1 >/dev/null
    wait $!
    local counts='[.reads, .read_bytes, .writes, .write_bytes]' live report
    live=$(status)
    unmount_instfs
    for report in "$live" "$(insttrace summary trace --json)"; do
        assert_json "$(tenant a "$report")" "$counts == [2000, 2000 * 12288, 3000, 3000 * 8192]"
        assert_json "$(tenant b "$report")" "$counts == [4096, 4096 * 4096, 256, 256 * 16384]"
    done
    assert_eq "$(sql "select tenant, op, count(*), sum(result) from ops
        where op in ('read', 'write') group by 1, 2" | xargs)" \
        "a,read,2000,24576000 a,write,3000,24576000 b,read,4096,16777216 b,write,256,4194304"
    assert_eq "$(sql 'select count(*) - count(distinct crumb) from ops')" 0 "repeated breadcrumbs"
}

test_copies_and_errors_are_counted() {
    mount_instfs
    head -c 3000000 /dev/urandom >back/f
    run_as copier cp mnt/f mnt/g
    run_as loser rmdir mnt/f mnt/missing 2>/dev/null || true
    cmp back/f back/g
    assert_json "$(tenant copier)" '.read_bytes == 3000000 and .write_bytes == 3000000'
    assert_json "$(tenant loser)" '.errors >= 1'
    unmount_instfs
}

test_descendants_and_orphans_inherit_a_tag() {
    mount_instfs
    mkfifo go
    run_as family bash -c '(setsid sh -c "read x <go; printf orphan >mnt/o; touch finished" &); sh -c "printf ab >mnt/c"'
    echo >go
    eventually test -e finished
    run_as outer instctl run -m mnt --tenant inner -- dd if=/dev/zero of=mnt/i bs=3 count=1
    # sudo and su reset limits in the same way.
    run_as reset bash -c 'ulimit -Sx unlimited; printf abcd >mnt/r'
    write_bytes mnt/untagged 5
    assert_wrote family 8
    assert_wrote inner 3
    assert_wrote reset 4
    assert_wrote "$(id -un)" 5
    unmount_instfs
}

test_rules_outrank_tags_in_their_order() {
    mount_instfs --set 'tenant.logs.match=path:/logs/*' --set 'tenant.dumper.match=command:d?' \
        --set 'tenant.late.match=path:*.late'
    mkdir back/logs
    run_as tagged dd if=/dev/zero of=mnt/logs/f bs=1 count=1
    run_as tagged dd if=/dev/zero of=mnt/f.late bs=2 count=1
    run_as tagged sh -c 'printf abcd >mnt/g.late'
    run_as tagged sh -c 'printf abcdefgh >mnt/g'
    # The shell opens the file, and becomes dd only then.
    sh -c 'exec dd if=/dev/zero bs=16 count=1 >mnt/h'
    set_live "tenant.me.match=uid:$EUID"
    run_as tagged sh -c 'printf abc >mnt/g'
    assert_wrote logs 1
    assert_wrote dumper 18
    assert_wrote late 4
    assert_wrote tagged 8
    assert_wrote me 3
    unmount_instfs
}

test_a_glob_may_end_in_a_slash() {
    mount_instfs --set 'tenant.homes.match=path:/home/*/' --set 'tenant.caches.match=path:*/cache/' \
        --set 'tenant.logs.match=path:log/' --set 'tenant.rest.match=path:/'
    mkdir -p back/{home/ann,var/cache,log}
    write_bytes mnt/home/ann/f 1
    write_bytes mnt/var/cache/f 2
    write_bytes mnt/log/f 4
    write_bytes mnt/home/f 8
    write_bytes mnt/login 16
    assert_json "$(status)" '(.tenants | map({(.name): .write_bytes}) | add)
        == {homes: 1, caches: 2, logs: 4, rest: 24}'
    unmount_instfs
}

test_automatic_names() {
    mount_instfs --tenants command
    mkdir -p back/project/deep
    write_bytes mnt/f 1
    set_live tenants=directory
    write_bytes mnt/project/deep/f 2
    write_bytes mnt/f 3
    set_live tenants=group
    write_bytes mnt/f 4
    set_live tenants=cgroup 'tenant.nobody.match=cgroup:/no/such/group'
    write_bytes mnt/project/f 5
    assert_wrote dd 1
    assert_wrote project 2
    assert_wrote "$(id -gn)" 4
    set_live 'tenant.everybody.match=cgroup:/*'
    write_bytes mnt/f 6
    assert_wrote everybody 6
    unmount_instfs
    local name
    name=$(sql "select tenant from ops where op = 'write' and size = 5")
    grep -qF -- "$name" /proc/self/cgroup
    assert_eq "$(sql "select tenant from ops where op = 'write' and size = 3")" /
}

test_users_and_groups_of_a_shared_mount() {
    need_root
    mount_instfs -o allow_other --set tenant.team.match=gid:60100
    share_programs
    chmod 777 back
    as_stranger dd if=/dev/zero of=mnt/a bs=1 count=1
    setpriv --reuid 60003 --regid 60003 --groups 60100 instctl run -m mnt --tenant free -- \
        dd if=/dev/zero of=mnt/b bs=2 count=1
    as_stranger instctl run -m mnt --tenant mine -- dd if=/dev/zero of=mnt/c bs=3 count=1
    assert_wrote "$STRANGER" 1
    assert_wrote team 2
    assert_wrote mine 3
    unmount_instfs
}

test_mapped_pages_are_billed_to_their_opener() {
    mount_instfs
    head -c 64K /dev/zero >back/f
    run_as mapper fio --name=m --filename=mnt/f --ioengine=mmap --rw=write --bs=4k --size=64k >/dev/null
    unmount_instfs
    assert_eq "$(sql "select distinct tenant from ops where op in ('write', 'release')")" mapper
    assert_eq "$(sql "select sum(result) from ops where op = 'write'")" 65536
}

test_tenants_past_the_limit_share_one() {
    mount_instfs --tenants directory
    (cd back && mkdir {1..3200} && touch {1..3200}/f)
    (cd mnt && cat {1..3200}/f)
    local report
    report=$(status)
    assert_json "$report" '(.tenants | length) > 1024 and ([.tenants[].reads] | add) == 3200' 2>/dev/null
    assert_json "$(tenant '(other)' "$report")" '.reads > 100'
    assert_contains "$(jq .warnings <<<"$report")" "too many tenants"
    assert_refused 1 "limit" run_as one-more true
    set_live 'tenant.ruled.match=path:/1'
    write_bytes mnt/1/f 7
    assert_wrote ruled 7
    unmount_instfs
}

test_paths_follow_renames_and_keep_every_byte() {
    mount_instfs
    local odd=$'=a\n\e[2J"\xff'
    mkdir mnt/d
    exec 3>mnt/d/f
    printf 1 >&3
    mv mnt/d "mnt/$odd"
    printf 22 >&3
    rm "mnt/$odd/f"
    printf 333 >&3
    exec 3>&-
    unmount_instfs
    local hex
    hex=$(printf '/%s/f' "$odd" | od -An -tx1 | tr -d ' \n')
    assert_eq "$(sql "select lower(hex(path)) from ops where op = 'write' order by size" | tr -d "'" | xargs)" \
        "2f642f66 $hex $hex"
    ! insttrace dump trace | grep -q $'\e' || fail "an escape code reached the terminal"
}

run_tests "$@"
