common_needs = [inih, jansson, libm, xxhash]
common_lib = static_library(
  'common',
  files(
    'control.c',
    'error.c',
    'mounts.c',
    'random.c',
    'wire.c',
  ),
  include_directories: top_include,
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
