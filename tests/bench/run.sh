#!/bin/bash
# Workloads in a plain directory.
# shellcheck source=tests/lib.sh
. "$SOURCE_ROOT/tests/lib.sh"

FIXTURES=$SOURCE_ROOT/tests/bench/fixtures

bench() {
    mkdir -p dir
    instbench "$@" --dir dir
}

assert_nothing_left() {
    assert_eq "$(ls -A dir)" "" "what is left in the directory"
}

test_bonnie_has_its_six_phases() {
    local result
    result=$(bench bonnie --size 1M --verify --json)
    assert_json "$result" '[.phases[].name] ==
        ["write-char", "rewrite", "write-block", "read-char", "read-block", "seek"]'
    assert_json "$result" '[.phases[] | [.reads, .writes]] ==
        [[0, 128], [128, 128], [0, 128], [128, 0], [128, 0], [4000, 400]]'
    assert_json "$result" 'all(.phases[]; .cpu > 0 and .latency_s.p99 >= .latency_s.p50 and
        (.ops / .seconds / .ops_per_s - 1 | fabs) < 1e-6)'
    assert_json "$result" '.schema == 1 and .command == "run" and .machine.cpus > 0'
    assert_nothing_left
}

test_iostone_has_its_counts_and_score() {
    assert_json "$(bench iostone --json)" '.phases[0] | .opens == 9504 and .ops == 9696 and
        .bytes == 23592960 and (.score * .seconds / 2e6 - 1 | fabs) < 1e-6 and
        (.reads / .ops - 2 / 3 | fabs) < 0.01'
}

test_the_other_programs_do_their_work() {
    local result
    result=$(bench postmark --files 50 --transactions 200 --verify --json)
    assert_json "$result" '.phases[0].mix.create == 50 and
        (.phases[1].mix | .create + .remove == 200 and .read + .append == 200) and
        ([.phases[].mix.create] | add) == ([.phases[].mix.remove] | add)'
    result=$(bench andrew --verify --json)
    assert_json "$result" '[.phases[].name] == ["mkdir", "copy", "scan", "read", "make"] and
        .phases[1].write_bytes == .phases[3].read_bytes and .phases[2].mix.getattr == 70'
    result=$(bench scientific scientific-read --size 2M --verify --json)
    assert_json "$result" '[.phases[] | [.name, .ops, .bytes]] ==
        [["write", 16, 2097152], ["read", 16, 2097152], ["read", 16, 2097152]]'
    assert_nothing_left
}

test_a_seed_repeats_a_run() {
    local counts='.phases[0] | [.read_bytes, .write_bytes, .willy]' seed runs=()
    for seed in 5 5 6; do
        runs+=("$(bench "$FIXTURES/v1-willy.ini" --seed "$seed" --json | jq -c "$counts")")
    done
    assert_eq "${runs[0]}" "${runs[1]}"
    [[ ${runs[0]} != "${runs[2]}" ]] || fail "another seed gave the same run"
}

test_workload_files_of_version_1_run() {
    local result
    result=$(bench "$FIXTURES/v1-willy.ini" "$FIXTURES/v1-file-set.ini" --json)
    assert_json "$result" '[.phases[] | [.workload, .ops]] == [["v1-willy", 2000], ["spool", 400]]'
    assert_json "$result" '.phases[0].willy | (.size_mean / 12288 - 1 | fabs) < 0.03 and
        (.read_frac - 0.75 | fabs) < 0.02 and (.seq_frac - 0.4 | fabs) < 0.02'
}

# In percent, from Robinson's table 2, Fstress's weights and Subramanian's table 11.
declare -A MIXES=(
    [laddis]='{getattr: 13, setattr: 1, lookup: 34, readlink: 8, read: 22, write: 15, create: 2,
        remove: 1, readdir: 3, statfs: 1}'
    [sfs2-v2]='{getattr: 26, setattr: 1, lookup: 36, readlink: 7, read: 14, write: 7, create: 1,
        remove: 1, readdir: 6, statfs: 1}'
    [sfs2-v3]='{getattr: 11, setattr: 1, lookup: 27, readlink: 7, read: 18, write: 9, create: 1,
        remove: 1, readdir: 2, statfs: 1, access: 7, commit: 5, fsinfo: 1, readdirplus: 9}'
    [web]='{getattr: 55, read: 28, lookup: 14, readdir: 1, statfs: 1, access: 1}'
    [mail]='{lookup: 27, append: 24, fsync: 24, read: 14, setattr: 4, getattr: 3, access: 3,
        statfs: 1}'
    [database]='{read: 61, write: 31, fsync: 4, getattr: 3, access: 1}'
    [afs-loki]='{read: 7.0, write: 1.4, getattr: 76.8, create: 0.9, remove: 0.7, statfs: 2.2,
        fsinfo: 9.8}'
    [afs-homer]='{read: 7.0, write: 8.2, getattr: 57.2, setattr: 7.1, create: 3.9, remove: 2.8,
        rename: 1.0, statfs: 1.9, fsinfo: 10.2}'
    [afs-marge]='{read: 9.9, write: 0.9, getattr: 66.3, setattr: 5.8, lock: 0.9, statfs: 9.1,
        fsinfo: 6.2}'
    [afs-bastion]='{read: 2.8, getattr: 36.8, statfs: 17.0, fsinfo: 43.4}'
    [afs-babble]='{read: 3.5, write: 1.1, getattr: 69.1, lock: 13.8, statfs: 5.9, fsinfo: 4.6}'
)

test_each_shipped_mix_is_within_a_point_of_its_table() {
    local file name
    for file in "$SOURCE_ROOT"/bench/shipped/workloads/*.ini; do
        name=$(basename "$file" .ini)
        assert_json "$(bench "$name" --files 16 --file-size 32K --ops 1024 --sync no --processes 1 \
            --verify --json)" "${MIXES[$name]} as \$table | .phases[0] as \$run |
            all(\$table + \$run.mix | keys[];
                (100 * (\$run.mix[.] // 0) / \$run.ops - (\$table[.] // 0) | fabs) < 1)"
    done
    assert_nothing_left
}

test_threads_stand_in_where_io_uring_is_forbidden() {
    local run=(fs-forbid instbench willy --dir . --unique-bytes 1M --depth 4 --ops 200)
    assert_json "$("${run[@]}" --json)" '.phases[0] | .engine == "threads" and .ops == 200'
    assert_refused 1 "forbids it" "${run[@]}" --engine uring
}

test_an_open_loop_keeps_its_rate_on_either_engine() {
    local engine result
    for engine in threads auto; do
        result=$(bench willy --unique-bytes 1M --rate 1000 --arrivals fixed --time 200ms \
            --engine "$engine" --json)
        assert_json "$result" '.phases[0] | .rate == 1000 and (.ops + .unserved - 200 | fabs) <= 1'
    done
}

# The process is stopped for a second, in which 200 of its 300 requests fall due.
test_a_stall_counts_against_every_request_that_it_delays() {
    mkdir dir
    mkfifo ready
    instbench willy --dir dir --unique-bytes 1M --rate 200 --arrivals fixed --time 1500ms \
        --ready-fd 3 --json 3>ready >result &
    read -r _ <ready
    # Several, as the timed part may be slow to begin.
    for _ in 1 2 3 4; do
        sleep 0.2
        kill -STOP $! 2>/dev/null || break
        sleep 1
        kill -CONT $! 2>/dev/null || break
    done
    wait $!
    assert_json "$(<result)" '.phases[0].latency_s | .p90 > 0.5 and .mean > 0.2'
}

test_an_impossible_rate_is_said_not_to_be_kept() {
    local result
    result=$(bench willy --unique-bytes 1M --size-mean 4K --read-frac 1 --rate 1e8 --time 20ms \
        --depth 4 --json)
    assert_json "$result" '.phases[0] | .unserved > 0 and .held_up_by != "none" and
        .latency_s.mean > 0.5'
    assert_json "$result" '.notes | any(test("rate"))'
}

test_repeats_give_intervals() {
    assert_json "$(bench willy --unique-bytes 1M --ops 300 --repeat 4 --json)" '.phases[0] |
        .ops == 1200 and .repeats == 4 and .confidence == 0.95 and
        .ops_per_s_interval.low < .ops_per_s_interval.high'
}

test_tables_and_csv_keep_names_harmless() {
    printf 'name = "=1+1,\e[2J"\nunique-bytes = 1M\nops = 10\n' >own.ini
    local table csv
    table=$(bench own.ini)
    assert_contains "$table" "THROUGHPUT"
    csv=$(bench own.ini --csv 2>/dev/null)
    assert_contains "$csv" "workload,name,ops,bytes,seconds,"
    [[ $table$csv != *$'\e'* && $csv != *$'\n='* && $csv != *$'\n"='* ]] || fail "unsafe: $csv"
}

test_nonsense_is_refused_before_any_file_is_made() {
    mkdir dir
    touch -d 2000-01-01 dir
    assert_refused 2 "did you mean willy?" bench wily
    assert_refused 2 "did you mean calibrate?" bench calibarte
    assert_refused 2 "out of range" bench willy --read-frac 1.5
    assert_refused 2 "the mix is empty" bench web --mix read:0
    assert_refused 2 "does not apply to iostone" bench iostone --rate 5
    assert_refused 2 "No such file" bench ./missing.ini
    assert_refused 1 "too little space" bench willy --unique-bytes 900T
    assert_refused 1 "too little space" bench sfs2-v3 --rate 1e8
    assert_refused 1 "name a directory" instbench iostone --dir missing
    assert_eq "$(date -r dir +%Y)" 2000 "the year of the directory's last change"
}

test_help_takes_a_command() {
    assert_contains "$(instbench help peak)" "Usage: instbench peak"
    assert_contains "$(instbench help)" "Usage: instbench [OPTION]"
}

test_a_read_only_directory_is_refused() {
    mkdir -m 555 dir
    local without=()
    ((EUID)) || without=(setpriv --bounding-set -dac_override)
    assert_refused 1 "cannot write in" "${without[@]}" instbench iostone --dir dir
}

test_an_io_error_fails_the_run() {
    (
        ulimit -f 512
        assert_refused 1 "File too large" bench bonnie --size 1M
        assert_refused 1 "File too large" bench willy --unique-bytes 1M
    )
    assert_nothing_left
}

# Lets the command at the file once the run is set up; the run must then fail.
run_after_damage() { # MESSAGE COMMAND...
    local status=0
    mkdir -p dir
    mkfifo ready start
    instbench willy --dir dir --unique-bytes 1M --read-frac 1 --ops 50 --verify \
        --ready-fd 3 --start-fd 4 3>ready 4<>start >result 2>message &
    read -r _ <ready
    "${@:2}" dir/instbench.*/data.0.0
    echo >start
    wait $! || status=$?
    assert_eq "$status" 1 "exit status"
    assert_contains "$(<message)" "$1"
    assert_eq "$(<result)" ""
    assert_nothing_left
    rm ready start
}

test_verify_finds_damage() {
    run_after_damage "verify failed" fallocate --punch-hole --offset 512K --length 4K
    run_after_damage "ends before" truncate --size 0
}

test_an_interrupted_run_leaves_nothing() {
    local status=0
    mkdir dir
    mkfifo ready
    instbench web --dir dir --files 40 --rate 100 --time 1m --ready-fd 3 3>ready >/dev/null 2>&1 &
    read -r _ <ready
    kill -INT $!
    wait $! || status=$?
    assert_eq "$status" 130 "exit status"
    assert_nothing_left
}

run_tests "$@"
