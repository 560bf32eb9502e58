# What is installed besides the programs and the benchmarks' files.
places = {'bindir': get_option('prefix') / get_option('bindir')}

configure_file(
  input: 'mount.fuse.instfs.in',
  output: 'mount.fuse.instfs',
  configuration: places,
  install_dir: get_option('sbindir'),
  install_mode: 'rwxr-xr-x',
)
foreach unit : ['instfs@.service', 'instfs-metrics.service']
  configure_file(
    input: unit + '.in',
    output: unit,
    configuration: places,
    install_dir: 'lib/systemd/system',
  )
endforeach

install_data('../grafana.json', install_dir: get_option('datadir') / 'instfs')
doc_dir = get_option('datadir') / 'doc/instfs'
install_data('../../README.md', install_dir: doc_dir)
install_subdir('../../docs', install_dir: doc_dir, exclude_directories: 'man')

# The manual pages are made by running the programs.
scdoc = find_program('scdoc', required: false, native: true)
manual_pages = []
foreach program : programs
  name = program.name()
  install_data(
    'completion.bash',
    rename: name,
    install_dir: get_option('datadir') / 'bash-completion/completions',
  )
  if scdoc.found() and meson.can_run_host_binaries()
    manual_pages += custom_target(
      input: '../../docs/man' / name + '.1.scd',
      output: name + '.1',
      command: [find_program('manual'), scdoc, program, '@INPUT@'],
      capture: true,
      install: true,
      install_dir: get_option('mandir') / 'man1',
    )
  endif
endforeach
