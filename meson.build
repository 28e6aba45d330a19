project('floorplane', 'c', 'cpp',
  version: '0.1.0',
  license: 'BSD-3-Clause',
  meson_version: '>=1.0',
  default_options: ['c_std=gnu11', 'cpp_std=c++17', 'warning_level=2', 'buildtype=debugoptimized'],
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

subdir('lib')
subdir('dataplane')
subdir('control')
subdir('tools')
subdir('tests')
subdir('bench')
