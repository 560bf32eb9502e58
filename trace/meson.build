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
    'highlights.c',
    'map.c',
    'print/rows.c',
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
    'table.c',
    'tally.c',
  ),
  dependencies: [model, zstd],
)
trace = declare_dependency(link_with: trace_lib, dependencies: [model, zstd])

sqlite = dependency('sqlite3', version: '>=3.32', include_type: 'system')

subdir('whatif')

# Queries, analyses and other tools' formats.
analysis_needs = [trace, stats, sqlite]
analysis_lib = static_library(
  'analysis',
  files(
    'export/csv.c',
    'export/export.c',
    'export/fio.c',
    'export/jsonl.c',
    'export/oracle.c',
    'export/perfetto.c',
    'flow/diff.c',
    'flow/graph.c',
    'flow/journey.c',
    'flow/print.c',
    'flow/story.c',
    'import/cells.c',
    'import/csv.c',
    'import/fio.c',
    'import/import.c',
    'import/layout.c',
    'import/msr.c',
    'import/number.c',
    'import/sheet.c',
    'import/unpack.c',
    'import/vscsi.c',
    'names.c',
    'portrait/classes.c',
    'portrait/fit.c',
    'portrait/json.c',
    'portrait/portrait.c',
    'portrait/print.c',
    'spool.c',
    'sql/database.c',
    'sql/load.c',
    'sql/narrow.c',
    'sql/percentile.c',
    'sql/results.c',
    'sql/schema.c',
    'twin/chain.c',
    'twin/sets.c',
    'twin/steady.c',
    'twin/twin.c',
  ),
  whatif_sources,
  dependencies: analysis_needs,
)
analysis = declare_dependency(link_with: analysis_lib, dependencies: analysis_needs)

programs += executable(
  'insttrace',
  files(
    'cli/characterize.c',
    'cli/check.c',
    'cli/dump.c',
    'cli/export.c',
    'cli/flow.c',
    'cli/import.c',
    'cli/learn.c',
    'cli/main.c',
    'cli/mrc.c',
    'cli/sql.c',
    'cli/summary.c',
    'cli/whatif.c',
  ),
  dependencies: analysis,
  install: true,
)
