control_sources += files('database.c', 'sqlite.c', 'store.c')
control_deps += dependency('sqlite3')

subdir('redis')
