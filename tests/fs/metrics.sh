#!/bin/bash
# shellcheck source=tests/lib.sh
. "$SOURCE_ROOT/tests/lib.sh"

value_of() { # FILE METRIC LABELS
    SERIES="instfs_$2{mount=\"$T/mnt\"$3} " awk 'index($0, ENVIRON["SERIES"]) == 1 { print $NF }' "$1"
}

has_value() { # FILE METRIC LABELS VALUE
    [[ -f $1 && $(value_of "$1" "$2" "$3") == "$4" ]]
}

write_as() { # TENANT BLOCKS
    instctl run -m mnt --tenant "$1" -- dd if=/dev/zero of=mnt/file bs=1000 count="$2" 2>/dev/null
}

test_counters_are_exact_and_well_formed() {
    local labels=',tenant="a \"b\" \\c"'
    mount_instfs --device hdd
    write_as 'a "b" \c' 123
    instctl metrics mnt >text
    unmount_instfs
    assert_eq "$(value_of text written_bytes_total "$labels")" 123000
    assert_eq "$(value_of text requests_total "$labels,op=\"write\"")" 123
    assert_eq "$(value_of text request_duration_seconds_bucket "$labels,le=\"+Inf\"")" \
        "$(value_of text request_duration_seconds_count "$labels")"
    (($(value_of text request_duration_seconds_count "$labels") > 123))
    assert_eq "$(grep -v '^#' text | sed 's/ [^ ]*$//' | sort | uniq -d)" "" "repeated series"
    # The dashboard and the manual know the same names.
    local name
    while read -r name; do
        grep -qE "^(# TYPE )?${name}[{ ]" text || fail "there is no metric $name"
    done < <(grep -oh 'instfs_[a-z_]*' "$SOURCE_ROOT"/{contrib/grafana.json,docs/metrics.md} | sort -u)
    while read -r _ _ name _; do
        grep -qF "\`$name\`" "$SOURCE_ROOT/docs/metrics.md" || fail "$name is not documented"
    done < <(grep '^# TYPE' text)
    if command -v promtool >/dev/null; then
        promtool check metrics <text
    fi
}

# Characters of three bytes, so that the limit on a name falls inside one.
test_names_that_were_cut_are_counted() {
    local long name
    long=$(printf '日%.0s' {1..50})
    mount_instfs --tenants directory
    for name in "$long" $'\xff\xff'"$long"; do
        mkdir "back/$name"
        printf 12345 >"mnt/$name/f"
    done
    instctl metrics mnt >text
    unmount_instfs
    assert_eq "$(grep -c '^instfs_written_bytes_total.*日.* 5$' text)" 2
    assert_eq "$(grep -c '^instfs_request_duration_seconds_count.*日.* [1-9][0-9]*$' text)" 2
}

test_a_textfile_follows_the_mount() {
    mount_instfs
    instctl metrics mnt --textfile "$T/x.prom" --interval 50ms &
    write_as a 5
    eventually has_value x.prom written_bytes_total ',tenant="a"' 5000
    unmount_instfs
    eventually has_value x.prom up '' 0
    assert_eq "$(grep -vc '^#' x.prom)" 1
    mount_instfs --trace off
    eventually has_value x.prom up '' 1
    kill $!
    wait $!
    [[ ! -e x.prom ]]
    instctl metrics mnt --textfile x.prom --once
    has_value x.prom up '' 1
    assert_refused 2 "*.prom" instctl metrics mnt --textfile x.txt
    assert_refused 1 "No such file" instctl metrics mnt --textfile missing/x.prom
    unmount_instfs
    assert_refused 1 "not on an instfs mount" instctl metrics mnt
}

run_tests "$@"
