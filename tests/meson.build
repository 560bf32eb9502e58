test_env = environment()
test_env.set('CMOCKA_MESSAGE_OUTPUT', 'TAP')
test_env.set('SOURCE_ROOT', meson.project_source_root())
test_env.set('BUILD_ROOT', meson.project_build_root())
foreach folder : ['fs', 'trace', 'bench', 'tui']
  test_env.prepend('PATH', meson.project_build_root() / folder)
endforeach

# Each folder adds rows to these tables.
#   unit_tests:   [suite, name, sources, dependencies], a cmocka program
#   script_tests: [suite, name, script], a shell script built on lib.sh
#   test_tools:   programs that the scripts call
unit_tests = []
script_tests = []
test_tools = []
foreach folder : ['common', 'model', 'trace', 'whatif', 'fs', 'bench', 'tui', 'product', 'fuzz']
  subdir(folder)
endforeach

foreach row : unit_tests
  program = executable(row[0] + '-' + row[1], row[2], dependencies: [cmocka, row[3]])
  test(row[1], program, suite: row[0], env: test_env, timeout: 600)
endforeach

bash = find_program('bash')
foreach row : script_tests
  test(
    row[1],
    bash,
    args: row[2],
    suite: row[0],
    env: test_env,
    depends: programs + test_tools,
    timeout: 600,
  )
endforeach
