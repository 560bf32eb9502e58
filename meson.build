project(
  'instfs',
  'c',
  version: '0.1.0',
  license: 'MIT',
  meson_version: '>=0.61',
  default_options: ['c_std=gnu11', 'warning_level=2', 'buildtype=debugoptimized'],
)

cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE',
  '-D_FILE_OFFSET_BITS=64',
  '-DINSTFS_VERSION="@0@"'.format(meson.project_version()),
  cc.get_supported_arguments(
    '-Wconversion',
    '-Wformat=2',
    '-Wmissing-prototypes',
    '-Wshadow',
    '-Wstrict-prototypes',
    '-Wundef',
    '-Wvla',
    '-Wwrite-strings',
  ),
  language: 'c',
)

top_include = include_directories('.')
inih = dependency('inih', include_type: 'system')
jansson = dependency('jansson', include_type: 'system')
libm = cc.find_library('m')
threads = dependency('threads')
xxhash = dependency('libxxhash', include_type: 'system')

# Each folder adds its programs, so that the tests find them on PATH.
programs = []
subdir('common')
subdir('model')
subdir('trace')
subdir('fs')
subdir('bench')
subdir('tui')
subdir('contrib/install')

cmocka = dependency('cmocka', required: get_option('tests'), include_type: 'system')
if cmocka.found()
  subdir('tests')
endif
