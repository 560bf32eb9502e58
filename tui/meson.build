tui_needs = [trace, dependency('ncursesw', include_type: 'system')]
tui_lib = static_library(
  'tui',
  files(
    'advice.c',
    'command.c',
    'draw/canvas.c',
    'draw/stack.c',
    'history.c',
    'input.c',
    'panel/detail.c',
    'panel/frame.c',
    'panel/graphs.c',
    'panel/menus.c',
    'panel/overview.c',
    'panel/tenant.c',
    'panel/tenants.c',
    'roster.c',
    'screen.c',
    'session.c',
    'source/live.c',
    'source/replay.c',
    'source/source.c',
    'view.c',
  ),
  dependencies: tui_needs,
)
tui = declare_dependency(link_with: tui_lib, dependencies: tui_needs)
programs += executable('insttop', 'main.c', dependencies: tui, install: true)
