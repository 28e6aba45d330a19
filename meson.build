project('floorplane', 'c', 'cpp',
  version: '0.1.0',
  license: 'BSD-3-Clause',
  meson_version: '>=1.0',
  default_options: [
    'c_std=gnu11', 'cpp_std=c++17', 'warning_level=2', 'buildtype=debugoptimized', 'b_pie=true',
  ],
)

cc = meson.get_compiler('c')
add_project_arguments(
  '-D_GNU_SOURCE',
  '-DFLOORPLANE_VERSION="@0@"'.format(meson.project_version()),
  cc.get_supported_arguments(
    '-Wshadow', '-Wformat=2', '-Wundef', '-Wvla', '-Wwrite-strings', '-Wpointer-arith',
    '-Wstrict-prototypes', '-Wmissing-prototypes', '-Wold-style-definition',
    '-Wimplicit-fallthrough',
  ),
  language: 'c',
)

# Project headers are named from the root ("lib/base/log.h"), public ones as <floorplane/...>.
includes = include_directories('.', 'include')

# A sanitizer brings its own heap.
sanitized = get_option('b_sanitize') != 'none'
jemalloc = sanitized ? declare_dependency() : dependency('jemalloc')

# Every build is hardened, so that what is tested and measured is what ships.
hardening = ['-fstack-protector-strong', '-fstack-clash-protection']
hardening += ['-fcf-protection', '-mbranch-protection=standard'] # for x86, and for Arm
if not sanitized and get_option('optimization') not in ['0', 'plain']
  hardening += ['-U_FORTIFY_SOURCE', '-D_FORTIFY_SOURCE=2']
endif
add_project_arguments(cc.get_supported_arguments(hardening), language: ['c', 'cpp'])
add_project_link_arguments('-Wl,-z,relro,-z,now,-z,noexecstack', language: ['c', 'cpp'])

# Outside /usr, installed programs need telling where libfloorplane is.
install_rpath = get_option('prefix') == '/usr' ? '' : get_option('prefix') / get_option('libdir')

subdir('lib')
subdir('dataplane')
subdir('control')
subdir('tools')
subdir('packaging')
if get_option('tests') or get_option('benchmarks')
  subdir('bench/rig')
endif
if get_option('tests')
  subdir('tests')
endif
if get_option('benchmarks')
  subdir('bench')
endif
