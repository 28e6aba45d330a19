subdir('ipc')
