control_sources += files('metrics.c')
control_deps += metrics_dep
