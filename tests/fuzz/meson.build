# A target is NAME.c, a corpus in corpus/NAME, and a row here: [name, dependencies].
fuzz_targets = [
  ['control', fs],
  ['workload', bench],
  ['scenario', bench],
  ['settings', common],
  ['trace', analysis],
  ['import', analysis],
  ['model', analysis],
]

foreach row : fuzz_targets
  name = row[0]
  if get_option('libfuzzer')
    executable('fuzz-' + name, name + '.c', dependencies: row[1], link_args: '-fsanitize=fuzzer')
  else
    test(
      name,
      executable('fuzz-' + name, name + '.c', 'replay.c', dependencies: row[1]),
      args: meson.current_source_dir() / 'corpus' / name,
      suite: 'fuzz',
      env: test_env,
      timeout: 120,
    )
  endif
endforeach
