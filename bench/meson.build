harness_deps = [rig_dep, dependency('benchmark'), dependency('jansson')]
harness_dep = declare_dependency(
  link_with: static_library('harness',
    'harness/bare.c', 'harness/figures.c', 'harness/load.c', 'harness/shim.cc', 'harness/testpmd.c',
    dependencies: harness_deps,
  ),
  dependencies: harness_deps,
)

foreach name : ['carrier', 'churn', 'fanout', 'floor', 'workers']
  executable('bench-' + name, name + '.c', dependencies: [harness_dep, jemalloc])
endforeach

if ipsec_mb.found()
  executable('bench-secure', 'secure.c', c_args: protect_args,
    dependencies: [harness_dep, ipsec_mb, jemalloc])
endif

# A baseline of peer.py.
executable('relay', 'relay.c', dependencies: base_dep)
