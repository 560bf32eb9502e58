#!/bin/bash
# shellcheck source=tests/lib.sh
. "$SOURCE_ROOT/tests/lib.sh"

test_a_page_has_the_figures_and_keeps_names_as_text() {
    local name='<script>alert(1)</script>' part
    mount_instfs --device sata-ssd --cache 1M
    mkdir -p "back/${name%/*}"
    truncate -s 3M "back/$name"
    instctl run -m mnt --tenant '<b>"a"&' -- dd "if=mnt/$name" of=/dev/null bs=64k 2>/dev/null
    instctl mark -m mnt '<img src=x onerror=alert(2)>'
    instctl set -m mnt prefetch=0
    instctl run -m mnt --tenant b -- dd if=/dev/zero of=mnt/out bs=4k count=10 2>/dev/null
    unmount_instfs
    insttrace report trace -o page.html
    assert_self_contained page.html
    for part in '|/&lt;script&gt;alert(1)&lt;/script&gt;|' '|3.00 MiB|0 B|' '|0 B|40.0 KiB|' \
        'Utilization of disk (simulated)' '99th percentile' 'Miss ratio' 'The way of a request of b' \
        '|prefetch=0|' '|device|sata-ssd|' "|kernel|$(uname -r)|" '&lt;img src=x'; do
        assert_contains "$(page_text page.html)" "$part"
    done
    insttrace report trace --tenant b >b.html
    [[ $(<b.html) != *script\&gt* ]]
    assert_refused 1 "No such file" insttrace report missing -o page.html
    assert_self_contained page.html
}

test_many_tenants_share_the_last_colour() {
    local host
    for host in {10..21}; do
        echo "$((host * 10000000)),host$host,0,Read,0,$((host * 1024)),1000"
    done >trace.csv
    insttrace import trace.csv trace >/dev/null 2>&1
    insttrace report trace -o page.html
    assert_self_contained page.html
    assert_eq "$(grep -A 1 '>Throughput</figcaption>' page.html | grep -o '<i ' | wc -l)" 10
    assert_contains "$(<page.html)" "(the others)"
    assert_eq "$(grep -c '^<tr><td class="text">host' page.html)" 12
}

run_tests "$@"
