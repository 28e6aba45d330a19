codec_sources = files('field.c', 'mcmc.c', 'mcpc.c', 'mcpt.c', 'mcpt_list.c', 'rtcp.c')

libcodec = static_library('codec', codec_sources, include_directories: includes)
codec_dep = declare_dependency(link_with: libcodec, include_directories: includes)
