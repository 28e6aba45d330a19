codec_sources = files('field.c', 'mcmc.c', 'mcpc.c', 'mcpt.c', 'mcpt_list.c', 'rtcp.c')

codec_dep = declare_dependency(
  link_with: static_library('codec', codec_sources, include_directories: includes),
  include_directories: includes,
)
