#!/usr/bin/env bash
# The mount against a plain directory: the same probes and random calls must get the same answers
# and leave the same tree, for each kind of user and each way of running.
# The long mode: SEEDS=20 STEPS=200000 TEST_TIMEOUT=3600 meson test -C build -t 0 likeness
# shellcheck source=tests/lib.sh
source "$(dirname "$0")/../lib.sh"
# shellcheck source=tests/fs/users.sh
source "$(dirname "$0")/users.sh"

describe_tree() { # DIRECTORY
    chmod -R u+rX "$1"
    (
        cd "$1" || exit
        find . \( -type d -printf '%y %m %U:%G %p\n' \) -o -printf '%y %m %U:%G %n %s %l %p\n' | sort
        find . -type f -exec md5sum {} + | sort
    )
}

compare() { # PROBE-OPTION MOUNT-OPTION...
    local users=$1 seed place
    shift
    mkdir plain
    # Few descriptors, so that the daemon has to give them up and reopen.
    ulimit -n 256
    ${LAUNCHER:+"$LAUNCHER"} bash -ec "$(declare -f); mount_instfs \"\$@\"" - "$@"
    if [[ ${TIMERS:-} ]]; then
        assert_json "$(instctl status -m mnt --json)" ".timers == \"$TIMERS\""
    fi
    for place in plain mnt; do
        mkdir "$place/probes"
        fs-probe ${users:+"$users"} "$place/probes" >"$place.out" || fail "$(grep -a -B9 BROKEN "$place.out")"
        for ((seed = 1; seed <= ${SEEDS:-1}; seed++)); do
            mkdir -p "$place/random/$seed"
            fs-shuffle ${users:+"$users"} "$place/random/$seed" $((seed * 100 + $#)) "${STEPS:-4000}"
        done >>"$place.out"
    done
    (($(grep -ac ': ok ' plain.out) > ${STEPS:-4000} / 5)) || fail "too few random calls succeeded"
    diff -a -U2 -F '^[a-z]' plain.out mnt.out | head -n 50
    diff <(describe_tree plain/random) <(describe_tree mnt/random)
    unmount_instfs
    diff <(describe_tree plain/random) <(describe_tree back/random)
}

variant_options() {
    case $VARIANT in
    default) ;;
    kernel_cache) echo --kernel-cache on ;;
    *) echo --device custom --device.position 20us --device.bandwidth 2G --device.metadata 10us --cache 1M ;;
    esac
}

compare_alone() {
    # shellcheck disable=SC2046
    compare '' $(variant_options)
}

in_variant() { # WHO VARIANT
    export VARIANT=$2
    if [[ $VARIANT == no_io_uring ]]; then
        need_root
        export TIMERS=ppoll
        LAUNCHER=fs-forbid
    fi
    case $1 in
    root) need_root && compare_alone ;;
    user) as_ordinary_user compare_alone ;;
    shared)
        need_root
        # shellcheck disable=SC2046
        compare --users -o allow_other $(variant_options)
        ;;
    esac
}

for who in root user shared; do
    for variant in default kernel_cache device no_io_uring; do
        eval "test_${who}_$variant() { in_variant $who $variant; }"
    done
done

test_kernel_that_cannot_map_direct_files() {
    INSTFS_NO_DIRECT_MMAP=1 compare ''
}

run_tests "$@"
