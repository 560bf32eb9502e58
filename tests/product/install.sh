#!/bin/bash
# shellcheck source=tests/lib.sh
. "$SOURCE_ROOT/tests/lib.sh"

# Sets `prefix`, and leaves only the installed programs on PATH.
install_here() {
    meson install -C "$BUILD_ROOT" --no-rebuild --quiet --destdir "$T/root"
    prefix=$(dirname "$(dirname "$(find "$T/root" -path '*/bin/instfs')")")
    PATH=$prefix/bin:/usr/bin:/bin
}

completions() { # WORD...
    local COMP_WORDS=("$@") COMP_CWORD=$(($# - 1)) COMPREPLY
    set +eE +o pipefail
    trap - ERR
    _instfs "$1" "${COMP_WORDS[-1]}" "${COMP_WORDS[-2]}"
    echo "${COMPREPLY[*]}"
}

check_manual_pages() {
    local program option
    for program in instfs instctl insttop instbench insttrace; do
        sed 's/\\&//g' "$prefix/share/man/man1/$program.1" >page
        while read -r option; do
            grep -qF -- "$option" page || fail "the page of $program lacks $option"
        done < <("$program" --help | grep -oE -- '--[a-z][a-z-]+' | sort -u)
    done
    grep -q -- --exact page
    grep -q '^.SH SETTINGS' "$prefix/share/man/man1/instfs.1"
}

check_completion() {
    # shellcheck source=contrib/install/completion.bash
    . "$prefix/share/bash-completion/completions/instctl"
    assert_eq "$(completions instctl st)" status
    assert_eq "$(completions instctl set cache.p)" cache.policy=
    assert_eq "$(completions instctl set device = s)" sata-ssd
    assert_eq "$(completions instfs --cache.policy s)" s3fifo
    assert_eq "$(completions insttrace mrc --ex)" --exact
    assert_eq "$(completions instbench ios)" iostone
    assert_eq "$(completions instbench isolate two)" two-streams
}

check_mount_helper() {
    need_fuse
    sed "s|${prefix#"$T/root"}/bin|$prefix/bin|" "$prefix/sbin/mount.fuse.instfs" >helper
    mkdir back mnt
    bash helper back mnt -f -o rw
    assert_eq "$(mounts_under "$T")" "" "mounted in a dry run"
    assert_refused 32 "did you mean" bash helper back mnt -o cahce=1M
    bash helper back mnt -n -o "rw,nofail,x-systemd.after=a,device=hdd,trace=$T/trace" -t fuse.instfs
    assert_json "$(instctl status mnt --json)" '.settings.device == "hdd"'
    unmount_instfs
}

test_everything_is_installed_and_works() {
    local prefix
    install_here
    ls "$prefix"/lib/systemd/system/instfs{@,-metrics}.service "$prefix"/share/instfs/grafana.json \
        "$prefix"/share/doc/instfs/{README.md,docs/tutorial-see.md}
    assert_contains "$(instbench --list)" laddis
    assert_contains "$(instbench isolate --list)" two-streams
    check_manual_pages
    check_completion
    check_mount_helper
}

run_tests "$@"
