libfloorplane = shared_library('floorplane',
  'backlog.c', 'cell.c', 'connect.c', 'endpoint.c', 'exchange.c', 'route.c',
  dependencies: ipc_dep,
  include_directories: includes,
  link_args: '-Wl,--version-script=' + meson.current_source_dir() / 'libfloorplane.map',
  link_depends: 'libfloorplane.map',
  version: '1.0.0',
  install: true,
)
floorplane_dep = declare_dependency(include_directories: includes, link_with: libfloorplane)

install_subdir(meson.project_source_root() / 'include/floorplane',
  install_dir: get_option('includedir'),
)
import('pkgconfig').generate(libfloorplane,
  name: 'libfloorplane',
  filebase: 'libfloorplane',
  description: 'Client of the floorplane MCPTT media and floor plane',
)
