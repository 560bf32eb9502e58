# shellcheck shell=bash
# The harness of every test script. A script defines functions named test_*, then calls
# `run_tests "$@"`. Each runs under `set -e` in its own process and empty directory ($T), with a
# time-out, and fails if it leaves a mount behind. Name functions as arguments to run only those.
# Results are TAP.

SKIP_STATUS=77

fail() {
    echo "$*" >&2
    exit 1
}

skip() {
    echo "$*" >&2
    exit "$SKIP_STATUS"
}

# For what a user's machine may lack and CI must have.
unavailable() {
    [[ ${CI:-} ]] && fail "$*"
    skip "$*"
}

assert_eq() { # ACTUAL EXPECTED [WHAT]
    [[ $1 == "$2" ]] || fail "${3:-value}: got '$1', expected '$2'"
}

assert_contains() { # TEXT PART
    [[ $1 == *"$2"* ]] || fail "expected '$2' in: $1"
}

assert_json() { # JSON JQ-CONDITION
    jq -en "input | ($2)" <<<"$1" >/dev/null || fail "not true: $2; in: $1"
}

# The command must exit with STATUS and say one line, which holds PART.
assert_refused() { # STATUS PART COMMAND...
    local expected=$1 part=$2 status=0 message
    shift 2
    message=$("$@" 2>&1 >/dev/null) || status=$?
    assert_eq "$status" "$expected" "exit status of $* ($message)"
    assert_contains "$message" "$part"
    [[ $message != *$'\n'* ]] || fail "more than one line: $message"
}

# A page's text, with a bar between its cells.
page_text() { # FILE
    sed -E 's/<[^>]*>/|/g; s/\|+/|/g' "$1"
}

# A whole HTML page, whose only elements are our own, and which refers to nothing outside itself.
assert_self_contained() { # FILE
    local own='html|head|meta|link|title|style|body|section|footer|h1|h2|p|div|span|i|table|tr|th|td'
    own+='|dl|dt|dd|figure|figcaption|svg|g|path|text|rect|circle|!DOCTYPE'
    assert_eq "$(grep -o '<[^/][^ >]*' "$1" | grep -vxE "<($own)" | sort -u)" "" "foreign elements"
    assert_eq "$(grep -oE '(src|href)="[^"]*"|url\(|="-?(nan|inf)|[ML]-?(nan|inf)\b' "$1")" 'href="data:,"'
    assert_contains "$(tail -n 1 "$1")" "</html>"
}

# Waits up to 30 seconds for the command to succeed.
eventually() { # COMMAND...
    local deadline=$((SECONDS + 30))
    until "$@"; do
        ((SECONDS < deadline)) || fail "never true: $*"
        sleep 0.05
    done
}

need_fuse() {
    [[ -r /dev/fuse && -w /dev/fuse ]] || unavailable "no access to /dev/fuse"
}

need_root() {
    ((EUID == 0)) || skip "needs root"
}

# Mounts $T/back on $T/mnt, with its trace in $T/trace.
mount_instfs() { # [OPTION...]
    need_fuse
    mkdir -p "$T/back"
    [[ $(mounts_under "$T") == *"$T/mnt"* ]] || mkdir -p "$T/mnt"
    instfs --trace "$T/trace" "$@" "$T/back" "$T/mnt" >/dev/null
}

unmount_instfs() {
    instctl unmount -m "$T/mnt"
}

mounts_under() { # DIRECTORY
    awk -v top="$1/" 'index($5, top) == 1 { print $5 }' /proc/self/mountinfo | tac
}

run_one() { # NUMBER NAME
    local top status=0 left report mount
    top=$(mktemp -d "${TMPDIR:-/tmp}/instfs-test.XXXXXX")
    chmod 755 "$top"
    mkdir "$top/t"
    # A sanitizer in a daemon has no standard error, so reports go to files.
    mkdir -m 1777 "$top/reports"
    T=$top/t XDG_STATE_HOME=$top/t/state \
        ASAN_OPTIONS=${ASAN_OPTIONS:-}:log_path=$top/reports/asan \
        UBSAN_OPTIONS=${UBSAN_OPTIONS:-}:log_path=$top/reports/ubsan \
        TSAN_OPTIONS=${TSAN_OPTIONS:-}:log_path=$top/reports/tsan \
        timeout -k 5 "${TEST_TIMEOUT:-120}" bash "$0" --inside "$2" >"$top/log" 2>&1 </dev/null ||
        status=$?
    left=$(mounts_under "$top")
    for mount in $left; do
        umount -f "$mount" || umount -l "$mount" || fusermount3 -uz "$mount"
        echo "left mounted: $mount"
        status=1
    done >>"$top/log" 2>&1
    for report in "$top"/reports/*; do
        [[ -s $report ]] && cat "$report" >>"$top/log" && status=1
    done
    case $status in
    0) echo "ok $1 - ${2#test_}" ;;
    "$SKIP_STATUS") echo "ok $1 - ${2#test_} # SKIP $(tail -n 1 "$top/log")" ;;
    *)
        echo "not ok $1 - ${2#test_} (status $status)"
        tail -n 60 "$top/log" | sed 's/^/# /'
        ;;
    esac
    chmod -R u+rwX "$top" 2>/dev/null
    rm -rf --one-file-system "$top"
    ((status == 0 || status == SKIP_STATUS))
}

run_tests() { # [NAME...]
    if [[ ${1:-} == --inside ]]; then
        set -eEuo pipefail
        trap 'echo "line $LINENO failed: $BASH_COMMAND" >&2' ERR
        cd "$T"
        "$2"
        return 0
    fi
    local names=("$@") name number=0 failed=0
    ((${#names[@]})) || mapfile -t names < <(compgen -A function test_)
    echo "1..${#names[@]}"
    for name in "${names[@]}"; do
        run_one $((++number)) "$name" || failed=1
    done
    return "$failed"
}
