unit_tests += [['tui', 'panels', files('panels.c', 'fixture.c'), tui]]
script_tests += [['tui', 'screen', files('screen.sh')]]
