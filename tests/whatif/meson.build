asking = declare_dependency(
  link_with: static_library('asking', 'ask.c', 'recording.c', dependencies: [cmocka, analysis]),
  dependencies: analysis,
)
foreach name : ['learning', 'questions', 'replay']
  unit_tests += [['whatif', name, files(name + '.c'), asking]]
endforeach
script_tests += [['whatif', 'commands', files('commands.sh')]]
