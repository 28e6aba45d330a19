librig = static_library('rig', 'rig.c', 'wire.c', dependencies: dataplane_dep)
rig_dep = declare_dependency(link_with: librig, dependencies: dataplane_dep)
