subdir('fpctl')
subdir('fpradio')
