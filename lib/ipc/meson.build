libipc = static_library('ipc', 'channel.c', 'ring.c', include_directories: includes, pic: true)
ipc_dep = declare_dependency(include_directories: includes, link_with: libipc)
