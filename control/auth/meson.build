control_sources += files('address.c', 'auth.c', 'digest.c', 'recent.c', 'security.c', 'token.c')
control_deps += [protect_dep, dependency('libjwt'), dependency('openssl')]
