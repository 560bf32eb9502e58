#!/bin/bash
# insttop in a real terminal, over real mounts.
# shellcheck source=tests/lib.sh
. "$SOURCE_ROOT/tests/lib.sh"

export LC_ALL=C.UTF-8
unset NO_COLOR TMUX

terminal() {
    tmux -u -f /dev/null -S "$T/tmux" "$@"
}

screen() {
    terminal capture-pane -p "$@"
}

shows() { # REGEX
    screen >"$T/screen"
    grep -qE -- "$1" "$T/screen"
}

lacks() { # REGEX
    ! shows "$1"
}

press() { # KEY...
    terminal send-keys "$@"
}

finish() {
    local status=$?
    ((status == 0)) || screen || true
    terminal kill-server 2>/dev/null || true
    # shellcheck disable=SC2046 # one word for each job
    kill $(jobs -p) 2>/dev/null || true
    wait
    for mount in $(mounts_under "$T"); do
        instctl unmount --force "$mount"
    done
}

# The shell around insttop notes its status, and the terminal's modes before and after.
start() { # ARGUMENT...
    command -v tmux >/dev/null || unavailable "needs tmux"
    # shellcheck disable=SC2016 # for the inner shell
    terminal new-session -d -x 80 -y 24 -c "$T" bash -c 'trap : INT; stty -g >before
        bash -c "echo \$\$ >pid; TERM=xterm-256color exec insttop -d 200ms \"\$@\"" - "$@"
        status=$?; stty -g >after; echo "ended with $status"; exec cat' - "$@"
}

assert_restored() {
    eventually shows "^ended with 0"
    cmp before after
    assert_eq "$(terminal display -p '#{alternate_on} #{cursor_flag} #{mouse_any_flag}')" "0 1 0"
}

mount_with_file() { # [OPTION...]
    trap finish EXIT
    mkdir -p back
    truncate -s 1G back/big
    mount_instfs "$@"
}

# Reads for longer than any test lasts.
load() { # TENANT BLOCK-SIZE
    instctl run -m mnt --tenant "$1" -- dd if=mnt/big of=/dev/null bs="$2" 2>/dev/null &
}

# Two readers take turns at the disk, so `large` moves 16 times the bytes.
mount_with_two_readers() {
    mount_with_file --device custom --device.position 5ms --device.bandwidth 1M --cache 0
    load small 4k
    load large 64k
}

order_is() { # "TENANT TENANT"
    [[ $(screen | awk '$2 == "small" || $2 == "large" { print $2 }' | xargs) == "$1" ]]
}

setting_is() { # KEY VALUE
    [[ $(instctl status mnt --json | jq -r --arg key "$1" '.settings[$key]') == "$2" ]]
}

test_names_the_disk_and_then_the_link() {
    mount_with_file --device wren4 --cache 0
    load a 64k
    start mnt
    eventually shows "^Bottleneck: disk .*all of it a"
    shows "^disk +simulated █{20}"
    instctl set -m mnt device=nvme link=1M
    eventually shows "^Bottleneck: link"
    assert_json "$(insttop --once --json -d 500ms mnt)" '.bottleneck == "link" and .seconds < 10
        and (.tenants[] | select(.name == "a") | .utilization.link > .utilization.disk)'
    assert_contains "$(insttop -d 300ms mnt)" "Bottleneck: link"
    press q
    assert_restored
}

test_sorts_filters_and_opens_a_tenant() {
    mount_with_two_readers
    start mnt --sort read
    eventually order_is "large small"
    press r
    eventually order_is "small large"
    # A click on the title TENANT.
    press -l $'\e[<0;4;'"$(screen | grep -n ' TENANT ' | cut -d : -f 1)M"
    eventually shows "▲TENANT"
    eventually order_is "large small"
    press / s m Enter
    eventually order_is small
    press Enter
    eventually shows "^[0-9]+ +dd .* /big"
    eventually shows "read +4.00 KiB +/big"
    shows "Miss-ratio curve"
    press '?'
    eventually shows "switch insulation on or off"
    press C-c
    assert_restored
}

test_keys_change_the_mount() {
    mount_with_two_readers
    start mnt --sort tenant
    eventually order_is "large small"
    press Down w 3 Enter
    eventually setting_is tenant.small.share 3
    eventually shows " small .* 75%"
    press i
    eventually setting_is insulate 0.9
    press c l o t s Enter
    eventually shows "'lots' is not a size"
}

test_follows_the_size_of_the_terminal() {
    mount_with_two_readers
    start mnt
    eventually shows " small "
    lacks BOTTLENECK
    terminal resize-window -x 200 -y 50
    eventually shows "BOTTLENECK"
    eventually shows "Hottest files"
    assert_contains "$(screen | sed -n 50p)" "q quit"
    terminal resize-window -x 30 -y 5
    eventually shows "too small"
    terminal resize-window -x 80 -y 24
    eventually shows " small "
    kill "$(<pid)"
    assert_restored
}

test_outlives_the_daemon() {
    mount_with_file
    instctl run -m mnt --tenant first -- head -c 1 mnt/big >/dev/null
    start mnt
    eventually shows " first "
    kill -9 "$(instctl status mnt --json | jq .pid)"
    eventually shows DISCONNECTED
    mount_instfs --trace "$T/second" 2>/dev/null
    instctl run -m mnt --tenant second -- head -c 1 mnt/big >/dev/null
    eventually shows " second "
    lacks DISCONNECTED
    press q
    assert_restored
}

test_plays_a_trace() {
    mount_with_file --device custom --device.position 5ms --device.bandwidth 1M --cache 0
    instctl run -m mnt --tenant early -- dd if=mnt/big of=/dev/null bs=16k count=30 2>/dev/null
    instctl mark -m mnt "half time"
    instctl run -m mnt --tenant late -- dd if=mnt/big of=/dev/null bs=16k count=30 2>/dev/null
    unmount_instfs
    assert_json "$(insttop --json trace)" '[.tenants[] | select(.reads > 0) | [.name, .read_bytes]]
        == [["early", 491520], ["late", 491520]]'
    start trace --speed 0.125 -d 100ms --sort tenant
    eventually shows "^PLAY"
    press Space + + g
    eventually shows "^PAUSED 0.5x"
    lacks " late |half time"
    press G
    eventually shows "^END"
    shows "half time"
    press Down Enter
    eventually shows "read +16.0 KiB +/big"
    press Space
    eventually shows "^END"
    assert_refused 1 "is only" insttop --once --at 1h trace
    assert_refused 1 "not an instfs trace" insttop back
}

test_wide_names_line_up_and_plain_terminals_work() {
    mount_with_file
    instctl run -m mnt --tenant 日本語 -- head -c 1 mnt/big >/dev/null
    instctl run -m mnt --tenant abcdef -- head -c 1 mnt/big >/dev/null
    start mnt
    eventually shows "abcdef +0 "
    eventually shows "日本語 +0 "
    assert_eq "$(grep -o '日本語 *' screen | tail -c +10)" "$(grep -o 'abcdef *' screen | tail -c +7)"
    [[ $(screen -e) == *$'\e[3'[0-8]* ]]
    terminal kill-server
    eventually eval '! terminal has-session 2>/dev/null'
    LC_ALL=C NO_COLOR=1 start mnt
    eventually shows abcdef
    [[ $(screen -e) != *$'\e['[34][0-8]* ]]
    assert_eq "$(screen | LC_ALL=C tr -d '\n -~')" ""
}

test_shows_several_mounts() {
    mount_with_file
    mkdir other
    instfs --trace off --device hdd back other
    start mnt other
    eventually shows "device=none"
    press Tab
    eventually shows "device=hdd"
    press m
    eventually shows "^mnt +idle"
}

run_tests "$@"
