unit_tests += [['bench', 'stats', files('stats.c'), stats]]
foreach name : ['lane', 'scale', 'search', 'spec', 'surface']
  unit_tests += [['bench', name, files(name + '.c'), bench]]
endforeach
foreach name : ['mounted', 'run', 'studies'] + (mpi.found() ? ['ranks'] : [])
  script_tests += [['bench', name, files(name + '.sh')]]
endforeach
foreach name : ['confined', 'experiment', 'fit']
  unit_tests += [['bench', name, files(name + '.c'), bench]]
endforeach
foreach name : ['calibrate', 'isolate', 'replay']
  script_tests += [['bench', name, files(name + '.sh')]]
endforeach
script_tests += [['bench', 'report', files('report.sh')]]
