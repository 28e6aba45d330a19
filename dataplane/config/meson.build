dataplane_config_deps = [
  dependency('libdpdk', include_type: 'system'),
  # DPDK's -march alone would tune for the oldest CPU, which moves 256 bits in two halves.
  declare_dependency(compile_args: cc.get_supported_arguments('-mtune=generic')),
  ipc_server_dep,
]
libdataplane_config = static_library('dataplane_config', 'config.c', 'draft.c',
  dependencies: dataplane_config_deps,
)
dataplane_config_dep = declare_dependency(
  link_with: libdataplane_config,
  dependencies: dataplane_config_deps,
)
