control_sources += files('conference.c', 'merge.c', 'system.c')
