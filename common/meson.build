common_needs = [inih, jansson, libm, xxhash]
common_lib = static_library(
  'common',
  files(
    'control.c',
    'error.c',
    'mounts.c',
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
