rig = declare_dependency(
  link_with: static_library('rig', 'rig.c', dependencies: [cmocka, model]),
  dependencies: model,
)
foreach name : ['cache', 'curves', 'device', 'insulation', 'invariants', 'promise', 'reads', 'scheduler', 'writes']
  unit_tests += [['model', name, files(name + '.c'), rig]]
endforeach
foreach name : ['laws', 'tree']
  unit_tests += [['model', name, files(name + '.c'), model]]
endforeach
unit_tests += [['model', 'turns', files('turns.c'), fs]]
foreach name : ['backing', 'mrc', 'simulated']
  script_tests += [['model', name, files(name + '.sh')]]
endforeach
benchmark('cache', executable('model-speed', 'speed.c', dependencies: model), timeout: 300)
