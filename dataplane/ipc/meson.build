ipc_server_sources = files('batch.c', 'client.c', 'listener.c', 'server.c', 'validate.c')
ipc_server_deps = [base_dep, floorplane_dep, ipc_dep]
libipc_server = static_library('ipc_server', ipc_server_sources, dependencies: ipc_server_deps)
ipc_server_dep = declare_dependency(
  link_with: libipc_server,
  dependencies: ipc_server_deps,
)
