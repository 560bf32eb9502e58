#!/bin/bash
# instbench under mpirun.
# shellcheck source=tests/lib.sh
. "$SOURCE_ROOT/tests/lib.sh"

# Open MPI keeps memory until the process ends. The ranks talk through shared memory.
ranks() {
    OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 \
        ASAN_OPTIONS=$ASAN_OPTIONS:detect_leaks=0 \
        mpirun --oversubscribe --mca pml ob1 --mca btl self,vader "$@"
}

test_two_ranks_report_the_sum_of_their_work() {
    mkdir dir
    ranks -np 2 instbench iostone willy --unique-bytes 1M --ops 500 --dir dir --json >result
    assert_eq "$(jq -s length result)" 1 "number of results"
    assert_json "$(<result)" '.ranks == 2 and [.phases[].ops] == [2 * 9696, 2 * 500] and
        .phases[0].bytes == 2 * 23592960 and .phases[0].latency_s.p99 > 0'
    assert_eq "$(ls -A dir)" "" "what is left in the directory"
}

test_the_failure_of_one_rank_ends_all() {
    mkdir dir
    if ranks -np 1 instbench iostone --dir dir : -np 1 instbench iostone --dir missing 2>message; then
        fail "the run succeeded"
    fi
    assert_contains "$(<message)" "missing: No such file"
    assert_eq "$(ls -A dir)" "" "what is left in the directory"
}

run_tests "$@"
