shipped_dir = get_option('datadir') / 'instfs'
subdir('shipped/workloads')

mpi = dependency('mpi', language: 'c', required: get_option('mpi'), include_type: 'system')
bench_needs = [trace, stats, threads, dependency('liburing', include_type: 'system'), mpi]
bench_lib = static_library(
  'bench',
  files(
    'commands/run.c',
    'commands/table.c',
    'core/call.c',
    'core/content.c',
    mpi.found() ? 'core/group_mpi.c' : 'core/group_alone.c',
    'core/output.c',
    'core/progress.c',
    'core/shipped.c',
    'core/site.c',
    'core/stop.c',
    'core/table.c',
    'core/tally.c',
    'core/worker.c',
    'load/feed.c',
    'load/file_set_layout.c',
    'load/lane.c',
    'load/load.c',
    'load/names.c',
    'load/perform.c',
    'load/stack.c',
    'load/thread_engine.c',
    'load/uring_engine.c',
    'load/willy_layout.c',
    'spec/distribution.c',
    'spec/file.c',
    'spec/keys.c',
    'spec/spec.c',
    'workloads/andrew.c',
    'workloads/bonnie.c',
    'workloads/choose.c',
    'workloads/iostone.c',
    'workloads/job.c',
    'workloads/phase.c',
    'workloads/postmark.c',
    'workloads/presets.c',
    'workloads/scientific.c',
    'workloads/steady.c',
    'workloads/steps.c',
  ),
  c_args: '-DINSTFS_DATADIR="@0@"'.format(get_option('prefix') / shipped_dir),
  dependencies: bench_needs,
)
bench = declare_dependency(link_with: bench_lib, dependencies: bench_needs)
programs += executable('instbench', 'main.c', dependencies: bench, install: true)
