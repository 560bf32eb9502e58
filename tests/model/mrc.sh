#!/usr/bin/env bash
# insttrace mrc.
# shellcheck source=tests/model/mount.sh
source "$(dirname "$0")/mount.sh"

# Tenant a reads 2 MiB four times; b writes 1 MiB, and reads it once.
record() {
    sparse 2M a
    mount_with device=none
    scan a && scan a && scan a && scan a
    dd if=/dev/zero of=mnt/b bs=64k count=16 status=none
    scan b
    unmount_instfs
}

ratios() { # OPTION...
    insttrace mrc trace --json "$@" | jq -c '[.tenants[] | [.name, .points[].miss_ratio]]'
}

test_each_tenant_has_its_cliff() {
    record
    assert_eq "$(ratios --sizes 2M,1020K,1M --exact)" '[["a",1,1,0.25],["b",1,0.5,0.5]]'
    assert_eq "$(ratios --sizes 1M,2M --policy fifo)" '[["a",1,0.25],["b",0.5,0.5]]'
    assert_eq "$(ratios --sizes 1M --reads --tenant b)" '[["b",0]]'
    assert_eq "$(ratios --sizes 2M --together)" '[["(all)",0.3]]'
    # MRU keeps about half of a loop that is twice too large, through three passes of four.
    assert_json "$(ratios --sizes 1M --policy mru --exact)" '(.[0][1] - 0.625 | fabs) < 0.01'
    assert_contains "$(insttrace mrc trace --exact | tr -s ' ')" "2.00 MiB 0.250000 0.500000"
    assert_contains "$(insttrace mrc trace --chart)" "under lru, sampled"
    assert_contains "$(insttrace mrc trace --path /none)" "no curve"

    assert_refused 2 "lots" insttrace mrc trace --sizes 1M,lots
    assert_refused 2 "add a unit" insttrace mrc trace --sizes 64
    assert_refused 2 "at most 1T" insttrace mrc trace --sizes 2T
    assert_refused 2 "s3fifo" insttrace mrc trace --policy arc
    assert_refused 1 "nowhere" insttrace mrc nowhere
}

test_a_file_that_is_emptied_is_a_new_file() {
    mount_with device=none
    dd if=/dev/zero of=mnt/a bs=64k count=1 status=none
    dd if=/dev/zero of=mnt/a bs=64k count=1 status=none
    unmount_instfs
    assert_eq "$(ratios --sizes 1M)" '[["a",1]]'
}

test_a_public_trace_has_its_known_curve() {
    local source=${SOURCE_ROOT:-}/../shared/traces/cloudPhysicsIO.csv
    local sizes=4M,64M,128M,256M,512M,768M,1G
    local known='[0.901124, 0.884298, 0.868685, 0.750832, 0.531731, 0.437452, 0.235788]'
    local errors="[.[0][1:], $known] | transpose | map(.[0] - .[1] | fabs)"
    [[ -f $source ]] || skip "no ../shared/traces/cloudPhysicsIO.csv"
    insttrace import "$source" trace
    assert_json "$(ratios --sizes $sizes --exact)" "$errors | max < 5e-7"
    assert_json "$(ratios --sizes $sizes)" "$errors | add / length < 0.01"
}

run_tests "$@"
