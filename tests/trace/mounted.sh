#!/usr/bin/env bash
# The commands on the traces of real mounts.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/../lib.sh"

as() { # TENANT COMMAND...
    instctl run -m "$T/mnt" --tenant "$1" -- "${@:2}"
}

test_names_stay_exact_and_harmless() {
    local name=$'=1+1,"\'\n\e[31m\xff); drop table ops' hex output
    hex=$(printf '/%s' "$name" | od -An -v -tx1 | tr -d ' \n' | tr a-f A-F)
    mount_instfs
    as "=it's" tee "mnt/$name" <<<data >/dev/null
    instctl mark -m mnt $'@mark\e[2J'
    unmount_instfs
    assert_eq "$(insttrace sql trace --tenant "=it's" "select hex(path) from ops where op = 'write'" | tail -n 1)" "$hex"
    assert_json "$(insttrace dump trace --json --kind write)" ".records[0].path_hex == \"$hex\""
    for command in summary dump characterize 'flow --slowest' 'export --format csv --kind op,mark' \
        'export --format jsonl' 'export --format perfetto' 'export --format fio --dir .'; do
        read -ra words <<<"$command"
        output=$(insttrace "${words[@]}" trace)
        [[ $output != *$'\e'* ]] || fail "$command prints an escape code"
        iconv -f UTF-8 -t UTF-8 <<<"$output" >/dev/null || fail "$command prints invalid UTF-8"
    done
    insttrace export trace --format perfetto | jq -e .traceEvents >/dev/null
    assert_eq "$(insttrace sql trace "select substr(path, 2, 4), tenant from ops where op = 'write'" | tail -n 1)" \
        "\"'=1+1\",\"'=it's\""
}

test_follow_shows_each_record_once_and_ends_with_the_mount() {
    mount_instfs
    insttrace dump mnt --follow --json --tenant late --kind create >seen &
    local follower=$!
    as late touch mnt/one
    eventually grep -q /one seen
    as other touch mnt/other
    as late touch mnt/two
    unmount_instfs
    wait "$follower"
    assert_eq "$(jq -sc 'map(.path)' seen)" '["/one","/two"]'
}

test_disk_demand_in_sql_equals_the_live_counters() {
    mkdir back
    head -c 2M /dev/zero >back/stream
    mount_instfs --device custom --set device.position=1ms --set device.bandwidth=200M
    as a dd if=mnt/stream of=/dev/null bs=16k status=none
    for block in 0 2 4; do
        as a dd if=/dev/zero of=mnt/shared bs=4k count=1 seek=$block conv=notrunc status=none
        as b dd if=/dev/zero of=mnt/shared bs=4k count=1 seek=$((block + 1)) conv=notrunc status=none
    done
    as c sync mnt/shared
    local live query
    live=$(instctl status -m mnt --json |
        jq -r '.tenants[] | select(.demand_s.disk > 0) | "\(.name),\(.demand_s.disk * 1e9 | round)"')
    assert_contains "$live" b,
    for query in 'select tenant, sum(busy_ns) from disk group by 1' \
        'select tenant, disk_ns from demand_by_tenant where disk_ns'; do
        assert_eq "$(insttrace sql mnt "$query" | tail -n +2)" "$live"
    done
    assert_json "$(insttrace sql mnt --json --path /shared 'select count(*) n from stitches')" '.rows[0].n == 6'
    assert_json "$(insttrace flow mnt --tenant a --json)" 'any(.edges[]; .name == "disk (prefetch)")'
    unmount_instfs
}

test_a_diff_between_marks_and_between_traces() {
    mkdir back
    head -c 1M /dev/zero >back/file
    mount_instfs --device custom --set device.bandwidth=4M --cache 0 --prefetch 0
    as a dd if=mnt/file of=/dev/null bs=4k count=30 status=none
    instctl mark -m mnt slow
    instctl set -m mnt device.bandwidth=200K
    as a dd if=mnt/file of=/dev/null bs=4k count=30 status=none
    unmount_instfs
    assert_json "$(insttrace flow trace --op read --diff slow --json)" '.changed | index("disk")'
    assert_contains "$(insttrace flow trace --op read --diff ..slow slow --dot)" color=red
    cp -r trace copy
    assert_contains "$(insttrace flow --diff trace copy)" 'No edge differs'
    assert_contains "$(insttrace flow trace --from slow --slowest)" 'disk'
}

# Bytes and simulated time do not depend on how fast this machine is.
test_a_twin_asks_what_its_original_did() {
    mkdir back
    seq 40000 | shuf >back/lines
    mount_instfs --device custom --set device.position=2ms --set device.bandwidth=100M
    for row in $(seq 15); do
        echo "create table if not exists t(a); insert into t values(randomblob($row * 200));"
    done | as sqlite sqlite3 mnt/db
    as sort sort -S 200K -T mnt -o mnt/sorted mnt/lines
    for tenant in sqlite sort; do
        insttrace characterize mnt --tenant $tenant --emit >$tenant.ini
        instbench $tenant.ini --dir mnt --tenant $tenant-twin >/dev/null
    done
    unmount_instfs
    local near='def near(f; e): (.[1] | f) / (.[0] | f) - 1 | fabs < e; .rows'
    assert_json "$(insttrace sql trace --json "select * from demand_by_tenant where tenant like 'sqlite%'")" \
        "$near | near(.write_bytes; 0.02) and near(.disk_ns; 0.1)"
    assert_json "$(insttrace sql trace --json "select * from demand_by_tenant where tenant like 'sort%'")" \
        "$near | near(.read_bytes; 0.1) and near(.write_bytes; 0.02) and .[1].miss_blocks > 0"
}

test_a_chain_file_of_version_1() {
    cat >chain.ini <<'END'
version = 1
[files 1]
count = 1
size = 64K
[step 0]
then = 1
[step 1]
do = read
on = 1
size = 16K
then = 1, times 3, pause 1ms, lookups 1
then = end
END
    assert_json "$(instbench chain.ini --dir . --json)" '.phases[0] | .bytes == 65536 and .ops == 7'
    sed 's/then = end/then = 9/' chain.ini >open.ini
    assert_refused 2 'step 9' instbench open.ini --dir .
    sed 's/version = 1/version = 2/' chain.ini >later.ini
    assert_refused 2 'later.ini:1' instbench later.ini --dir .
}

run_tests "$@"
