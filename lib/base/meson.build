base_deps = [
  floorplane_dep,
  dependency('libsystemd'),
  dependency('threads'),
  dependency('yaml-0.1'),
  cc.find_library('m'),
]

base_dep = declare_dependency(
  link_with: static_library('base',
    'conf.c', 'conf_types.c', 'daemon.c', 'log.c', 'prefix.c', 'text.c',
    include_directories: includes,
    dependencies: base_deps,
  ),
  include_directories: includes,
  dependencies: base_deps,
)
