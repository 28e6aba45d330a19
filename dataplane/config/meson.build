dataplane_config_deps = [dependency('libdpdk', include_type: 'system'), ipc_server_dep]
dataplane_config_dep = declare_dependency(
  link_with: static_library('dataplane_config', 'config.c', 'draft.c',
    dependencies: dataplane_config_deps,
  ),
  dependencies: dataplane_config_deps,
)
