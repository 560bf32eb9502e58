unit_tests += [['tui', 'panels', files('panels.c', 'fixture.c'), tui]]
