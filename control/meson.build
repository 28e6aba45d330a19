# Each folder appends to these.
control_sources = files('barrier.c', 'config.c', 'loop.c')
control_deps = [
  base_dep,
  floorplane_dep,
  dependency('glib-2.0', include_type: 'system'),
  dependency('jansson'),
  dependency('sofia-sip-ua', include_type: 'system'),
]

subdir('service')
subdir('admin')
subdir('media')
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
