# shellcheck shell=bash
# Running parts of a test as other users.

STRANGER=60002

# The build may lie where only its owner can go.
share_programs() {
    [[ -d $T/bin ]] && return
    mkdir "$T/bin"
    local program
    for program in instfs instctl insttrace fs-probe fs-shuffle fs-talk; do
        install -m 755 "$(command -v "$program")" "$T/bin/"
    done
    PATH=$T/bin:$PATH
}

as_stranger() { # COMMAND...
    setpriv --reuid "$STRANGER" --regid "$STRANGER" --clear-groups -- "$@"
}

# Runs a function as a user who mounts through fusermount3. Root becomes nobody for it, in a mount
# namespace of its own where /dev/fuse has the given mode. LAUNCHER, if set, wraps it all.
as_ordinary_user() { # FUNCTION [MODE]
    need_fuse
    if ((EUID != 0)); then
        [[ ${LAUNCHER:-} || ${2:-} ]] && skip "needs root"
        "$1"
        return
    fi
    share_programs
    mkdir "$T/dev"
    chown 65534:65534 "$T"
    {
        declare -f
        declare -p SKIP_STATUS
        echo "set -eEuo pipefail; trap 'cd /; fusermount3 -uzq $T/mnt || true' EXIT; $1"
    } >"$T/as-user.sh"
    # shellcheck disable=SC2016
    unshare --mount --propagation private bash -ec '
        mount -t tmpfs dev "$T/dev"
        mknod -m "$0" "$T/dev/fuse" c 10 229
        mount --bind "$T/dev/fuse" /dev/fuse
        exec "$@"' "${2:-666}" ${LAUNCHER:+"$LAUNCHER"} \
        setpriv --reuid 65534 --regid 65534 --clear-groups bash "$T/as-user.sh"
}
