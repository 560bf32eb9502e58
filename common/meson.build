common_needs = [inih, jansson, libm, xxhash]
common_lib = static_library(
  'common',
  files(
    'chart/chart.c',
    'chart/scale.c',
    'chart/svg.c',
    'chart/terminal.c',
    'cli.c',
    'control.c',
    'error.c',
    'histogram.c',
    'html.c',
    'ini.c',
    'mounts.c',
    'op.c',
    'outfile.c',
    'random.c',
    'report/json.c',
    'report/print.c',
    'report/report.c',
    'settings/print.c',
    'settings/settings.c',
    'settings/table.c',
    'settings/types.c',
    'table.c',
    'terminal.c',
    'text.c',
    'textfile.c',
    'units.c',
    'usage.c',
    'wire.c',
  ),
  include_directories: top_include,
  # Otherwise our ini.h would hide that of inih.
  implicit_include_directories: false,
  dependencies: common_needs,
)
common = declare_dependency(
  link_with: common_lib,
  include_directories: top_include,
  dependencies: common_needs,
)

# Apart from the rest, because GSL must stay out of the daemon.
gsl = dependency('gsl', include_type: 'system')
stats = declare_dependency(
  link_with: static_library('stats', 'stats.c', dependencies: [common, gsl]),
  dependencies: [common, gsl],
)
