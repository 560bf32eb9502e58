#!/bin/bash
# Runs what the README and the tutorials tell people to type.
# shellcheck source=tests/lib.sh
. "$SOURCE_ROOT/tests/lib.sh"

# A page's commands are its blocks fenced as sh, and its indented ones.
commands_of() { # PAGE
    awk '/^```/ { fence = fence ? "" : $0; next }
        fence == "```sh" || (!fence && (indented || blank) && sub(/^    /, "")) { print; indented = 1; next }
        { indented = 0; blank = !NF }' "$SOURCE_ROOT/$1"
}

unmount_all() {
    local mount
    for mount in $(mounts_under "$T"); do
        instctl unmount --force "$mount"
    done
}

# Runs the script `commands`, which must not fail anywhere. All that it prints is in `output`.
run_commands() {
    need_fuse
    grep -q '^instfs ' commands
    trap unmount_all EXIT
    TMPDIR=$T bash -exo pipefail commands >output 2>&1 || fail "$(tail -n 30 output)"
}

run_tutorial() { # NAME
    commands_of "docs/tutorial-$1.md" >commands
    run_commands
    assert_eq "$(mounts_under "$T")" "" "still mounted"
    cd tmp.*
}

test_readme() {
    local script
    commands_of README.md >all
    # What installs or builds has tests of its own, or is what runs this one.
    while read -r script; do
        [[ -x $SOURCE_ROOT/$script ]] || fail "there is no $script"
    done < <(grep -oE 'contrib/[a-z]+' all)
    mkdir backing mnt
    # Other tests have mounts too; from inside ours, a bare command means it.
    sed -E -e '/contrib\/|^(sudo|meson|git) /d' -e "s|/backing\b|$T/backing|g; s|/mnt/x\b|$T/mnt|g" \
        -e "s|^instfs [^#]*|& \&\& cd $T/mnt |; s|^instctl unmount|cd $T \&\& & -m $T/mnt|" all >commands
    run_commands
    assert_contains "$(<output)" iostone
    assert_contains "$(<output)" "Bottleneck: "
}

test_tutorial_see() {
    run_tutorial see
    assert_contains "$(<../output)" "Bottleneck: disk"
    assert_contains "$(<../output)" "disk service for backup"
    grep -qE '^/archive,[0-9]+,[0-9]{7}' ../output
    assert_self_contained report.html
}

test_tutorial_predict() {
    run_tutorial predict
    grep -qE '^32.0 MiB +1.000' ../output
    grep -qE '^48.0 MiB +0.333' ../output
    # The disk reads the file three times, and then once, at 60 MB/s.
    local job='.tenants[] | select(.name == "job") | .demand_s.disk / (41943040 / 60e6)'
    assert_json "$(insttrace summary trace --json)" "$job | . > 2.9 and . < 3.3"
    assert_json "$(insttrace summary trace2 --json)" "$job | . > 0.95 and . < 1.1"
}

test_tutorial_divide() {
    run_tutorial divide
    assert_contains "$(<../output)" "Insulation of a:"
    assert_json "$(<streams.json)" '[.arms[].name] == ["shared", "insulated"]'
    assert_self_contained streams.html
}

test_demo() {
    need_fuse
    mkdir tmp
    TMPDIR=$T/tmp "$SOURCE_ROOT/contrib/demo" --no-build --seconds 1 >output
    assert_eq "$(ls tmp)" "" "left behind"
    assert_contains "$(<output)" "Insulation of b:"
    # A seek for every 128 KiB bounds the shared rate at 13 MiB/s, however fast the machine is.
    awk '/^a and b, shared/ { rate = $5 + $7 } END { exit !(rate > 0 && rate < 20) }' output
    grep -q '^a and b, insulated .*MiB/s' output
    assert_refused 2 "whole number" "$SOURCE_ROOT/contrib/demo" --seconds soon
}

run_tests "$@"
