unit_tests += [['bench', 'stats', files('stats.c'), stats]]
