foreach name : ['chart', 'histogram', 'ini', 'report', 'settings', 'text', 'units']
  unit_tests += [['common', name, files(name + '.c'), common]]
endforeach
test_tools += executable('example', 'example.c', dependencies: common)
script_tests += [['common', 'cli', files('cli.sh')]]
