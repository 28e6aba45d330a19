srtp2 = dependency('libsrtp2', version: '>=2.5')
ipsec_mb = cc.find_library('IPSec_MB', has_headers: 'intel-ipsec-mb.h',
  required: host_machine.cpu_family() == 'x86_64')

protect_sources = files('pool.c', 'protect.c', 'suite.c')
protect_args = []
if ipsec_mb.found()
  protect_sources += files('ciphers.c')
  # Its header aligns key schedules only if LINUX is defined.
  protect_args += ['-DHAVE_IPSEC_MB', '-DLINUX']
endif

protect_lib = static_library('protect', protect_sources,
  c_args: protect_args,
  include_directories: includes,
  dependencies: [srtp2, ipsec_mb, dependency('threads')],
)
protect_dep = declare_dependency(link_with: protect_lib, include_directories: includes)
