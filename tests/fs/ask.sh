# shellcheck shell=bash
# Questions to the mount of a test, and to its trace.

status() {
    instctl status -m "$T/mnt" --json
}

tenant() { # NAME [REPORT]
    jq -e --arg name "$1" '.tenants[] | select(.name == $name)' <<<"${2:-$(status)}" ||
        fail "no tenant $1"
}

status_shows() { # JQ-CONDITION
    status | jq -e "$1" >/dev/null
}

run_as() { # TENANT COMMAND...
    instctl run -m "$T/mnt" --tenant "$1" -- "${@:2}"
}

set_live() { # KEY=VALUE...
    instctl set -m "$T/mnt" "$@"
}

# The rows of the answer, without the header.
sql() { # QUERY
    insttrace sql "$T/trace" "$1" | tail -n +2 | tr -d '\r'
}

daemon_pid() {
    status | jq .pid
}

is_gone() { # PID
    [[ ! -e /proc/$1 ]] || grep -q '^State:.*Z' "/proc/$1/status" 2>/dev/null
}

assert_not_mounted() {
    assert_eq "$(mounts_under "$T" | grep -vx "$T/dev")" "" "mounts"
}
