# Each target is fuzz_NAME.c with `inputs`: the sources to instrument, then any built libraries.
# `deps` give the flags that check it with the build's own compiler and linter, and `packages`
# and `flags` the same to clang. The suite makes `runs` seeded runs, from any `seed` file in seeds/.
#
# A long run, which leaves any finding in the build directory:
#   meson test -C build fuzz-floor -t 0 --test-args='-seed=0 -runs=-1 -max_total_time=600'
fuzzers = {
  'bodies': {
    'inputs': [bodies_sources, libfloorplane],
    'deps': [bodies_dep],
    'packages': 'glib-2.0 libxml-2.0 sofia-sip-ua',
    'seed': 'every-part.body',
    'runs': 5000,
  },
  'floor': {
    'inputs': [codec_sources, floor_sources, floor_world_sources],
    'deps': [floor_dep],
    'runs': 40000,
  },
  'ipc': {
    'inputs': [
      ipc_server_sources, '../../lib/ipc/channel.c', '../../lib/ipc/ring.c',
      '../../lib/base/log.c', '../../lib/base/text.c', libfloorplane,
    ],
    'deps': [ipc_server_dep],
    'packages': 'libsystemd',
    'runs': 100000,
  },
  'packet': {
    'inputs': [
      packet_sources, codec_sources, librig, libdataplane, libdataplane_config, libipc_server,
      libfloor, srtp_lib, protect_lib, libbase, libipc, libfloorplane,
    ],
    'deps': [rig_dep],
    'packages': 'libdpdk liburcu-cds liburcu-qsbr libsrtp2 libsystemd yaml-0.1',
    'flags': ['-DALLOW_EXPERIMENTAL_API'] + (ipsec_mb.found() ? ['-lIPSec_MB'] : []),
    'runs': 50000,
  },
}

if sanitized or not find_program('clang', required: false).found()
  subdir_done()
endif

foreach name, fuzzer : fuzzers
  source = 'fuzz_' + name + '.c'
  program = custom_target('fuzz-' + name,
    input: [source, fuzzer['inputs']],
    output: 'fuzz-' + name,
    depfile: 'fuzz-' + name + '.d',
    depends: static_library('fuzz_' + name, source, dependencies: fuzzer['deps']),
    command: [
      find_program('compile'), meson.project_source_root(), '@OUTPUT@',
      fuzzer.get('packages', ''), '@INPUT@', fuzzer.get('flags', []),
    ],
  )

  args = [program, '-seed=1', '-runs=@0@'.format(fuzzer['runs'])]
  if 'seed' in fuzzer
    args += '-seed_inputs=' + meson.current_source_dir() / 'seeds' / fuzzer['seed']
  endif
  test('fuzz-' + name, find_program('env'), args: args, suite: 'fuzz', timeout: 60)
endforeach
