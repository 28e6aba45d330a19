subdir('ipc')
subdir('srtp')
