rig_dep = declare_dependency(
  link_with: static_library('rig', 'rig.c', 'wire.c', dependencies: dataplane_dep),
  dependencies: dataplane_dep,
)
