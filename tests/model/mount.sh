# shellcheck shell=bash
# What the tests of the node on real mounts share. Tenant a has what begins with /a, and b likewise.
# shellcheck source=tests/lib.sh
source "$(dirname "$0")/../lib.sh"

mount_with() { # SETTING...
    local setting options=()
    for setting in "$@" 'tenant.a.match=path:/a*' 'tenant.b.match=path:/b*'; do
        options+=(--set "$setting")
    done
    mount_instfs "${options[@]}"
}

sparse() { # SIZE NAME...
    mkdir -p back
    (cd back && truncate -s "$@")
}

scan() { # NAME [DD-OPERAND...]
    dd if="mnt/$1" of=/dev/null bs=64k status=none "${@:2}"
}

# The status, with each tenant under its name too.
tenants() {
    instctl status -m mnt --json | jq '. + (.tenants | INDEX(.name))'
}

holds() { # JQ-CONDITION
    tenants | jq -e "$1" >/dev/null
}

start_fio() { # OPTION...
    fio --directory=mnt --invalidate=0 --thread "$@" >fio.log &
}

run_fio() { # OPTION...
    start_fio "$@"
    wait $!
}

stop_fio() {
    kill $!
    wait $! || true
}

# Load can only make it slower.
assert_takes() { # MILLISECONDS COMMAND...
    local start=${EPOCHREALTIME//[.,]/}
    "${@:2}"
    local took=$(((${EPOCHREALTIME//[.,]/} - start) / 1000))
    ((took >= $1)) || fail "${*:2} took $took ms, expected $1 or more"
}
