dataplane_config_deps = [dependency('libdpdk', include_type: 'system'), ipc_server_dep]
libdataplane_config = static_library('dataplane_config', 'config.c', 'draft.c',
  dependencies: dataplane_config_deps,
)
dataplane_config_dep = declare_dependency(
  link_with: libdataplane_config,
  dependencies: dataplane_config_deps,
)
