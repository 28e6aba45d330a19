base_deps = [
  floorplane_dep,
  dependency('libsystemd'),
  dependency('threads'),
  dependency('yaml-0.1'),
  cc.find_library('m'),
]

libbase = static_library('base',
  'conf.c', 'conf_types.c', 'daemon.c', 'log.c', 'prefix.c', 'text.c',
  include_directories: includes,
  dependencies: base_deps,
)
base_dep = declare_dependency(
  link_with: libbase,
  include_directories: includes,
  dependencies: base_deps,
)
