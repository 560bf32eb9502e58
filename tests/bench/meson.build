unit_tests += [['bench', 'stats', files('stats.c'), stats]]
foreach name : ['lane', 'scale', 'search', 'spec', 'surface']
  unit_tests += [['bench', name, files(name + '.c'), bench]]
endforeach
foreach name : ['mounted', 'run', 'studies'] + (mpi.found() ? ['ranks'] : [])
  script_tests += [['bench', name, files(name + '.sh')]]
endforeach
