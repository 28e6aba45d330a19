floor_sources = files('arbiter.c', 'claim.c', 'floor.c', 'member.c', 'relay.c', 'talk.c', 'tell.c')

floor_dep = declare_dependency(
  link_with: static_library('floor', floor_sources, dependencies: codec_dep),
  dependencies: codec_dep,
)
