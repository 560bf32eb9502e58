#!/usr/bin/env bash
# Import and export, and the commands on imported traces.
# shellcheck source=tests/lib.sh
. "$(dirname "$0")/../lib.sh"

# The answer's rows, on one line.
ask() { # TRACE QUERY [OPTION...]
    insttrace sql "$@" | tail -n +2 | paste -sd ' '
}

imported() { # FILE [OPTION...]
    rm -rf t
    insttrace import "$1" t "${@:2}" >/dev/null
    ask t 'select start_ns, latency_ns, op, offset, size from ops'
}

write_msr() {
    cat >msr.csv <<'END'
Timestamp,Hostname,DiskNumber,Type,Offset,Size,ResponseTime
128166372003061629,hm,1,Read,7014609920,24576,41286
128166372016382155,hm,0,Write,1317441536,8192,1963
128166372026382245,web,1,Write,2436440064,4096,1835
END
}
MSR_ROWS='0,4128600,read,7014609920,24576 1332052600,196300,write,1317441536,8192'
MSR_ROWS+=' 2332061600,183500,write,2436440064,4096'

test_msr_reads_the_same_however_it_was_saved() {
    write_msr
    tail -n +2 msr.csv >bare.csv
    { printf '\xef\xbb\xbf' && sed 's/$/\r/' bare.csv; } >windows.csv
    { printf 'sep=;\nMy trace;;\n\n' && tr , ';' <msr.csv | sed G && echo ';;;;;;'; } >sheet.csv
    tr '[:lower:],' '[:upper:]\t' <msr.csv | iconv -t UTF-16 >upper.csv
    sed 's/[^,]*/ "&"/g' msr.csv >quoted.csv
    { head -n 1 msr.csv && sort -t, -k6n bare.csv; } >sorted.csv
    { head -n 2 msr.csv | zstd -q && sed 2d msr.csv | zstd -q; } >joined.csv
    for file in *.csv; do
        assert_eq "$(imported "$file")" "$MSR_ROWS" "$file"
    done
    assert_eq "$(imported - <msr.csv)" "$MSR_ROWS"
    assert_eq "$(ask t 'select tenant, path from ops')" 'hm,/hm/1 hm,/hm/0 web,/web/1'
    assert_eq "$(ask t "select datetime(start_unix_ns / 1e9, 'unixepoch') from trace")" \
        '2007-02-22 17:00:00'
}

test_any_csv_by_its_columns() {
    local rows='0,0,read,1024,512 1500000,0,write,0,4096'
    printf 'Time (ms);LBA;Length;R/W\n10,5;2;512;R\n12;0;4096;W\n' >named.csv
    assert_eq "$(imported named.csv)" "$rows"
    printf '7,0,2,1,10500\n7,1,0,8,12000\n' >bare.csv
    local units=(--time-unit us --offset-unit 512 --size-unit 512 --read 0 --write 1)
    assert_eq "$(imported bare.csv --columns -,op,offset,size,time "${units[@]}")" "$rows"
    { echo 'vol,dir,where,n,at' && cat bare.csv; } >odd.csv
    assert_eq "$(imported odd.csv --columns time=at,op=DIR,offset=where,size=4 "${units[@]}")" "$rows"
    rm -r t
    assert_refused 1 'bare.csv:1: ' insttrace import bare.csv t
    assert_refused 1 "no column 'when'" insttrace import odd.csv t --columns time=when
    assert_refused 1 '--read' insttrace import bare.csv t --columns -,op,offset,size,time
}

test_a_bad_row_is_named_and_leaves_nothing() {
    write_msr
    for row in '1,hm,1,Read,x,1,1' '128166372026382245,hm,1,Erase,0,1,1' \
        '128166372026382245,hm,1,Read,0' '128166372026382245,hm,1,Read,-4,1,1' \
        '1.28166E+17,hm,1,Read,0,1,1' '128166372026382245,hm,1,Read,0,"4,096",1' \
        '128166372026382245,hm,1,Read,0,4,096,1' '128166372026382245,"hm,1,Read,0,1,1' \
        '128166372026382245,hm,1,Read,0,99999999999,1' '5,hm,1,Read,0,1,1' '#N/A,hm,1,Read,0,1,1'; do
        { cat msr.csv && echo && echo "$row"; } >bad.csv
        assert_refused 1 'bad.csv:6: ' insttrace import bad.csv new/t
        [[ ! -e new ]] || fail "$row left a trace"
    done
    zstd -qc msr.csv | head -c -5 >cut.zst
    assert_refused 1 'cut short' insttrace import cut.zst t
    head -n 1 msr.csv >empty.csv
    assert_refused 1 'no requests' insttrace import empty.csv t
    mkdir full && touch full/mine
    assert_refused 1 'not empty' insttrace import msr.csv full
    assert_eq "$(ls full)" mine
}

test_the_public_block_trace() {
    local file=$SOURCE_ROOT/../shared/traces/cloudPhysicsIO.csv
    [[ -f $file ]] || skip "no ../shared/traces/cloudPhysicsIO.csv"
    insttrace import "$file" t
    assert_json "$(insttrace characterize t --json)" '.tenants[0] | .ops == 113872 and
        .reads == 46974 and .read_bytes + .write_bytes == 4205978112 and
        (.willy.unique_bytes / 4096 | ceil) == 269210'
    assert_eq "$(insttrace export t --format oracle | wc -c)" $((24 * 1141869))
}

test_fio_version_2() {
    printf '%s\n' 'fio version 2 iolog' '/f add' '/f open' '/f write 0 4096' '/f wait 1500 0' \
        '/f sync 0 0' '/f trim 8192 512' '/f close' >log
    assert_eq "$(imported log)" \
        '0,0,open,0,0 0,0,write,0,4096 1500000,0,fsync,0,0 1500000,0,fallocate,8192,512 1500000,0,release,0,0'
}

test_fio_both_ways() {
    command -v fio >/dev/null || unavailable "no fio"
    local totals='.jobs[0] | "\(.read.io_bytes),\(.write.io_bytes)"' first
    first=$(fio --name=job --size=1M --nrfiles=3 --rw=randrw --bsrange=4k-16k --fsync=40 \
        --write_iolog=theirs --output-format=json | jq -r "$totals")
    insttrace import theirs t
    assert_eq "$(ask t 'select read_bytes, write_bytes from demand_by_tenant')" "$first"
    mkdir again
    insttrace export t --format fio --dir again --create -o ours
    assert_eq "$(fio --name=again --read_iolog=ours --output-format=json | jq -r "$totals")" "$first"
}

test_an_iolog_stays_in_its_directory() {
    printf 'time,op,offset,size,path\n0,w,0,1,/../up\n0,w,0,1,..\n0,w,0,1,a b\n0,w,0,1,/%0400d\n' 0 >in.csv
    insttrace import in.csv t
    mkdir files
    insttrace export t --format fio --dir files --create >log
    assert_eq "$(find files -type f | wc -l)" 4
    assert_eq "$(awk '$3 == "write" && NF == 5 && length($2) < 256' log | wc -l)" 4
}

test_oracle_links_each_block_to_its_next_use() {
    printf 'time,op,offset,size\n0,r,0,8192\n1,w,4095,2\n2,r,8192,1\n' >in.csv
    insttrace import in.csv t
    assert_eq "$(insttrace export t --format oracle | od -An -v -td4 -w24 | xargs)" \
        '0 1 0 4096 3 0 0 2 0 4096 4 0 1 1 0 4096 -1 -1 1 2 0 4096 -1 -1 2 3 0 4096 -1 -1'
}

test_perfetto_slices_nest() {
    printf 'time_us,op,offset,size,latency,tid\n0,r,0,1,10,5\n4,r,0,1,10,5\n20,w,0,1,1.5,5\n' >in.csv
    insttrace import in.csv t
    assert_json "$(insttrace export t --format perfetto)" \
        '[.traceEvents[] | select(.ph != "M") | [.ph, .ts, .dur]] ==
         [["X", 0, 10], ["b", 4, null], ["e", 14, null], ["X", 20, 1.5]]'
}

test_our_csv_comes_back() {
    write_msr
    insttrace import msr.csv first
    insttrace export first --format csv >out.csv
    assert_eq "$(imported out.csv)" "$MSR_ROWS"
    assert_eq "$(insttrace export t --format jsonl --kind write | jq -sc 'map(.size)')" '[8192,4096]'
    assert_refused 2 'perfetto' insttrace export t --format xml
}

test_every_command_selects_alike() {
    write_msr
    insttrace import msr.csv t
    while read -r bytes options; do
        read -ra words <<<"$options"
        export TZ=UTC
        assert_eq "$(ask t 'select sum(size) from ops' "${words[@]}")" "$bytes" "sql $options"
        assert_eq "$(ask t 'select sum(read_bytes + write_bytes) from demand_by_second' "${words[@]}")" \
            "$bytes" "totals $options"
        assert_json "$(insttrace dump t --json "${words[@]}")" "[.records[].size] | add == $bytes"
        for command in summary characterize; do
            assert_json "$(insttrace "$command" t --json "${words[@]}")" \
                "[.tenants[] | .read_bytes + .write_bytes] | add == $bytes"
        done
    done <<'END'
32768 --tenant hm
8192 --from 1s --to 2s
12288 --from 17:00:01
4096 --from -1s
24576 --to 2007-02-22T17:00:01Z
28672 --path */1
END
    assert_eq "$(insttrace flow t --from 1h)" 'no requests'
    assert_refused 1 "no tenant 'x'" insttrace summary t --tenant x
    assert_refused 2 'neither a time nor a mark' insttrace flow t --from lunch
}

test_queries_cannot_harm() {
    write_msr
    insttrace import msr.csv t
    assert_refused 2 'cannot change' insttrace sql t 'delete from ops'
    assert_refused 1 'no such column' insttrace sql t 'select colour from ops'
    assert_refused 1 'holds something else' insttrace sql t 'select 1' --database msr.csv
    assert_refused 1 'not an instfs trace' insttrace sql . 'select 1'
    assert_eq "$(ask t 'select percentile(size, 75) from ops')" 16384.0
    assert_eq "$(stat -c %a t/trace.db)" 600
    assert_contains "$(sqlite3 "$(insttrace sql t)" 'explain query plan select * from ops where crumb = 2')" INDEX
    assert_eq "$(sqlite3 t/trace.db 'select path from hot_files limit 1')" /hm/1
}

test_portrait_of_a_known_load() {
    # Two threads read 8 KiB in turn, each three in a row and then a jump, with one long pause.
    awk 'BEGIN { print "time_ms,op,offset,size,latency,tid"
        for (i = 0; i < 600; i++)
            print 10 * i + (i >= 300) * 5000 ",r," (i % 2 * 10000 + int(i / 6) * 4 + int(i / 2) % 3 + 1) * 8192 ",8192,4," 1 + i % 2
    }' >in.csv
    insttrace import in.csv t
    assert_json "$(insttrace characterize t --json)" '.tenants[0] | .active.count == 2 and
        (.willy | .unique_bytes == 600 * 8192 and .size_mean == 8192 and .read_frac == 1 and
                  (.seq_frac - 2 / 3 | fabs) < 1e-9 and .processes == 2)'
    assert_json "$(insttrace characterize t --to 3s --json)" '.tenants[0] | .arrivals == "regular" and
        (.queueing.mm1 | (.utilization - 0.4 | fabs) < 1e-9 and (.p90_s - 0.004 / 0.6 * 2.302585 | fabs) < 1e-6)'
    insttrace characterize t --to 3s --emit twin.ini
    assert_json "$(instbench twin.ini --dir . --ops 20 --json)" '.phases[0].bytes == 20 * 8192'
}

run_tests "$@"
