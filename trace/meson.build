zstd = dependency('libzstd', include_type: 'system')

# Writing and reading. The daemon links this, so it needs neither SQLite nor GSL.
trace_lib = static_library(
  'trace',
  files(
    'curves/mrc.c',
    'curves/show.c',
    'format/bytes.c',
    'format/columns.c',
    'format/detail_decode.c',
    'format/detail_encode.c',
    'format/notes.c',
    'format/segment.c',
    'format/totals.c',
    'map.c',
    'record.c',
    'selection.c',
    'store/arrivals.c',
    'store/coarsen.c',
    'store/cursor.c',
    'store/directory.c',
    'store/filter.c',
    'store/index.c',
    'store/scan.c',
    'store/series.c',
    'store/trace.c',
    'store/writer.c',
    'summary.c',
    'tally.c',
  ),
  dependencies: [model, zstd],
)
trace = declare_dependency(link_with: trace_lib, dependencies: [model, zstd])

programs += executable(
  'insttrace',
  files(
    'cli/main.c',
    'cli/mrc.c',
    'cli/summary.c',
  ),
  dependencies: trace,
  install: true,
)
