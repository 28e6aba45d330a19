control_sources += files('admin.c')
