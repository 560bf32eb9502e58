test_env.prepend('PATH', meson.current_build_dir())
test_tools += [
  executable(
    'fs-probe',
    files('probe/attributes.c', 'probe/data.c', 'probe/main.c', 'probe/names.c', 'probe/users.c'),
    dependencies: common,
  ),
  executable('fs-faulty', 'tools/faulty.c', dependencies: fs),
  executable('fs-forbid', 'tools/forbid.c', dependencies: common),
  executable('fs-shuffle', 'tools/shuffle.c', dependencies: common),
  executable('fs-ticking', 'tools/ticking.c', dependencies: common),
  executable('fs-talk', 'tools/talk.c', dependencies: common),
]

foreach name : ['meter', 'ring']
  unit_tests += [['fs', name, files(name + '_test.c'), fs]]
endforeach
foreach name : ['control', 'faults', 'likeness', 'metrics', 'mounting', 'programs', 'tenants']
  script_tests += [['fs', name, files(name + '.sh')]]
endforeach
