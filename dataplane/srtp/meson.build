srtp_lib = static_library('srtp-channel', 'channel.c', dependencies: protect_dep)
srtp_dep = declare_dependency(link_with: srtp_lib, dependencies: protect_dep)
