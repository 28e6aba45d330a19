bodies_deps = [
  floorplane_dep,
  dependency('glib-2.0', include_type: 'system'),
  dependency('libxml-2.0', include_type: 'system'),
  dependency('sofia-sip-ua', include_type: 'system'),
  cc.find_library('m'),
]
bodies_sources = files(
  'arena.c', 'body.c', 'cell.c', 'crypto.c', 'documents.c', 'info.c', 'location.c', 'mbms.c',
  'presence.c', 'sdp.c', 'xml.c',
)
bodies_dep = declare_dependency(
  link_with: static_library('bodies', bodies_sources,
    include_directories: includes,
    dependencies: bodies_deps,
  ),
  include_directories: includes,
  dependencies: bodies_deps,
)
