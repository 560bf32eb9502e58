fs_needs = [
  trace,
  threads,
  dependency('fuse3', version: '>=3.14', include_type: 'system'),
  dependency('liburing', include_type: 'system'),
]
fs_lib = static_library(
  'fs',
  files(
    'backing/attributes.c',
    'backing/credentials.c',
    'backing/handle.c',
    'backing/inode.c',
    'backing/lease.c',
    'backing/path.c',
    'control/commands.c',
    'control/live.c',
    'control/server.c',
    'control/status.c',
    'daemon/daemon.c',
    'daemon/detach.c',
    'daemon/mount.c',
    'daemon/options.c',
    'daemon/places.c',
    'daemon/tracing.c',
    'daemon/unmount.c',
    'kernel/dispatch.c',
    'kernel/protocol.c',
    'kernel/request.c',
    'kernel/workers.c',
    'measure/collector.c',
    'measure/meter.c',
    'measure/recent.c',
    'measure/recorder.c',
    'measure/ring.c',
    'ops/attributes.c',
    'ops/data.c',
    'ops/directories.c',
    'ops/files.c',
    'ops/ioctl.c',
    'ops/making.c',
    'ops/names.c',
    'ops/shared.c',
    'ops/xattrs.c',
    'sim/alarm.c',
    'sim/held.c',
    'sim/insight.c',
    'sim/simulation.c',
    'tenant/caller.c',
    'tenant/process.c',
    'tenant/registry.c',
    'tenant/rules.c',
  ),
  dependencies: fs_needs,
)
fs = declare_dependency(link_with: fs_lib, dependencies: fs_needs)
programs += executable('instfs', 'main.c', dependencies: fs, install: true)

ctl_lib = static_library(
  'ctl',
  files(
    'ctl/ctl.c',
    'ctl/run.c',
    'daemon/unmount.c',
  ),
  dependencies: common,
)
ctl = declare_dependency(link_with: ctl_lib, dependencies: common)
programs += executable('instctl', 'ctl/main.c', dependencies: ctl, install: true)
