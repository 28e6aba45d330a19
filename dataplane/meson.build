subdir('ipc')
subdir('config')
subdir('srtp')
