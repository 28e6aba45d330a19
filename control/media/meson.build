control_sources += files('channel.c', 'media.c', 'network.c', 'packed.c', 'reconcile.c', 'wanted.c')
