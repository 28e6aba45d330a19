control_sources += files('iops.c', 'paths.c', 'request.c', 'site.c', 'status.c')
