control_sources += files('cluster.c', 'commands.c', 'drain.c', 'route.c', 'witness.c')
