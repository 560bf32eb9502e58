script_tests += [['trace', 'report', files('report.sh')]]
foreach name : ['format', 'store', 'database', 'flow']
  unit_tests += [['trace', name, files(name + '.c', 'scratch.c'), analysis]]
endforeach
unit_tests += [['trace', 'portrait', files('portrait.c'), analysis]]
script_tests += [
  ['trace', 'exchange', files('exchange.sh')],
  ['trace', 'mounted', files('mounted.sh')],
]
