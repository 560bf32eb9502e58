#!/bin/bash
# shellcheck source=tests/lib.sh
. "$SOURCE_ROOT/tests/lib.sh"
PATH=$BUILD_ROOT/tests/common:$PATH

test_options_go_anywhere() {
    assert_eq "$(example say a --size=4K b --json --set x --set y)" "4096 1 2 <a><b>"
    assert_eq "$(example -s 2 say -- --json -)" "2 0 0 <--json><->"
    assert_eq "$(example exec --json ls --size -l)" "1 1 0 <ls><--size><-l>"
}

test_bad_usage_is_one_line() {
    assert_refused 2 "did you mean --json?" example say a --jsno
    assert_refused 2 "needs a value" example say a --size
    assert_refused 2 "takes no value" example say a --json=1
    assert_refused 2 "the most is 1.00 MiB" example say a --size 2M
    assert_refused 2 "missing argument" example say
    assert_refused 2 "'d\\ne'" example say a b c $'d\ne'
    assert_refused 2 "did you mean 'say'?" example sya
    assert_refused 2 "say, exec" example
}

test_help_comes_from_the_declarations() {
    local help
    help=$(example say --help)
    assert_contains "$help" "-s, --size SIZE"
    assert_contains "$help" $'Examples:\n  example say a'
    [[ $help != *--set* ]]
    assert_eq "$(example help say)" "$help"
    assert_eq "$(example say --version)" "$(example --version)"
}

test_lost_output_is_a_failure() {
    assert_refused 1 "No space left" bash -c "example say a >/dev/full"
}

test_a_file_is_replaced_whole_or_kept() {
    example say old -o file
    chmod 600 file
    ln -s file link
    assert_refused 1 "cannot say" example say new '!' -o file
    assert_eq "$(cat file)" "<old>"
    example say new -o link
    assert_eq "$(cat file) $(stat -c %a file) $(find . | wc -l)" "<new> 600 3"
    assert_refused 1 "No such file" example say a -o missing/file
}

run_tests "$@"
