floor_sources = files('arbiter.c', 'claim.c', 'floor.c', 'member.c', 'relay.c', 'talk.c', 'tell.c')

libfloor = static_library('floor', floor_sources, dependencies: codec_dep)
floor_dep = declare_dependency(link_with: libfloor, dependencies: codec_dep)
