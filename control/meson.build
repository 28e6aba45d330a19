# Each folder appends to these.
control_sources = files('barrier.c', 'config.c', 'loop.c', 'record.c')
control_deps = [
  base_dep,
  bodies_dep,
  codec_dep,
  directory_dep,
  floorplane_dep,
  dependency('glib-2.0', include_type: 'system'),
  dependency('jansson'),
  dependency('sofia-sip-ua', include_type: 'system'),
]

subdir('admin')
subdir('auth')
subdir('calls')
subdir('cluster')
subdir('dispatch')
subdir('iops')
subdir('media')
subdir('partner')
subdir('recovery')
subdir('report')
subdir('service')
subdir('sip')
subdir('store')

control_lib = static_library('control', control_sources,
  include_directories: includes,
  dependencies: control_deps,
)
control_dep = declare_dependency(
  include_directories: includes,
  link_with: control_lib,
  dependencies: control_deps,
)

control = executable('floorplane-control', 'main.c',
  dependencies: [control_dep, jemalloc],
  install: true,
  install_rpath: install_rpath,
)
