fpctl_deps = [
  base_dep,
  floorplane_dep,
  dependency('glib-2.0'),
  dependency('jansson'),
  dependency('yaml-0.1'),
]
fpctl_sources = files(
  'admin.c',
  'bearers.c',
  'calls.c',
  'capture.c',
  'cells.c',
  'commands.c',
  'control.c',
  'ctl.c',
  'dataplane.c',
  'doctor.c',
  'events.c',
  'floor.c',
  'follow.c',
  'needs.c',
  'pcapng.c',
  'records.c',
  'render.c',
  'status.c',
  'sysfs.c',
  'top.c',
  'user.c',
)
fpctl_dep = declare_dependency(
  link_with: static_library('fpctl', fpctl_sources, dependencies: fpctl_deps),
  dependencies: fpctl_deps,
)
fpctl = executable('fpctl', 'main.c', dependencies: fpctl_dep, install: true)
