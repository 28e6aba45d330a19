control_sources += files('recovery.c', 'saved.c')
