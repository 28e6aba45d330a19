subdir('ipc')
subdir('config')
subdir('floor')
subdir('srtp')

# What reads frames from the network, and so is fuzzed.
packet_sources = files(
  'net/arp.c', 'net/icmp.c', 'net/parse.c', 'net/reassembly.c', 'worker/admit.c', 'worker/receive.c',
)

dataplane_sources = packet_sources + files(
  'api/api.c', 'api/capture.c', 'api/check.c', 'api/dump.c', 'api/events.c', 'api/preview.c',
  'api/status.c',
  'bearer/area.c', 'bearer/bearer.c', 'bearer/cell.c', 'bearer/choice.c', 'bearer/delivery.c',
  'net/frame.c', 'net/interface.c', 'net/port.c',
  'replicate/replicate.c', 'replicate/single.c', 'replicate/stencil.c', 'replicate/tx.c',
  'stats/counters.c', 'stats/uptime.c',
  'tables/call.c', 'tables/heap.c', 'tables/keys.c', 'tables/leg.c', 'tables/neighbour.c',
  'tables/participant.c', 'tables/reclaim.c', 'tables/roster.c', 'tables/sources.c',
  'tables/table.c',
  'worker/backlog.c', 'worker/crew.c', 'worker/deferral.c', 'worker/dispatch.c',
  'worker/obey.c', 'worker/orders.c', 'worker/peer.c', 'worker/reports.c',
  'worker/sink.c', 'worker/timers.c', 'worker/worker.c',
  'dataplane.c', 'eal.c',
)

dataplane_deps = [
  # Expiring fragments is still experimental in DPDK 22.11.
  declare_dependency(compile_args: '-DALLOW_EXPERIMENTAL_API'),
  dataplane_config_dep,
  dependency('liburcu-cds'),
  dependency('liburcu-qsbr'),
  floor_dep,
  srtp_dep,
]

libdataplane = static_library('dataplane', dataplane_sources,
  c_pch: 'pch/dpdk.h',
  dependencies: dataplane_deps,
)
dataplane_dep = declare_dependency(link_with: libdataplane, dependencies: dataplane_deps)

dataplane = executable('floorplane-dataplane', 'main.c',
  'metrics/counters.c', 'metrics/prometheus.c', 'metrics/telemetry.c',
  dependencies: [dataplane_dep, jemalloc, metrics_dep],
  install: true,
  install_rpath: install_rpath,
)
