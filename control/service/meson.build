control_sources += files(
  'bearers.c', 'bindings.c', 'location.c', 'presence.c', 'reach.c', 'register.c', 'regroup.c',
  'roster.c', 'service.c', 'status.c', 'temporary.c', 'watch.c',
)
control_deps += directory_dep
