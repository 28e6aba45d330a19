control_sources += files('journal.c', 'metrics.c', 'records.c')
control_deps += metrics_dep
