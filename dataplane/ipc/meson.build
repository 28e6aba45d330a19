ipc_server_dep = declare_dependency(include_directories: includes, dependencies: floorplane_dep)
