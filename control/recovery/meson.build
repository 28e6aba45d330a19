control_sources += files('recovery.c')
