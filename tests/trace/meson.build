script_tests += [['trace', 'report', files('report.sh')]]
