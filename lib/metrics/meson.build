metrics_deps = [base_dep, jemalloc, dependency('libmicrohttpd')]
metrics_dep = declare_dependency(
  link_with: static_library('metrics', 'page.c', 'process.c', 'server.c',
    dependencies: metrics_deps,
  ),
  dependencies: metrics_deps,
)
