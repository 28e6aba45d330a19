# What is installed beside the programs and the library.
data_dir = get_option('datadir') / 'floorplane'
paths = {'bindir': get_option('prefix') / get_option('bindir')}

foreach daemon : ['control', 'dataplane']
  configure_file(
    input: 'systemd/floorplane-@0@.service.in'.format(daemon),
    output: '@BASENAME@',
    configuration: paths,
    install_dir: 'lib/systemd/system',
  )
endforeach
install_data('systemd/floorplane.sysusers', rename: 'floorplane.conf', install_dir: 'lib/sysusers.d')

# The lab finds its files in the same places as in a checkout.
root = meson.project_source_root()
install_subdir(root / 'config', install_dir: data_dir)
install_subdir(root / 'docs', install_dir: get_option('datadir') / 'doc/floorplane',
  strip_directory: true,
)
install_subdir(root / 'scripts/fplab', install_dir: data_dir / 'scripts',
  exclude_directories: '__pycache__',
)

commands = {
  'floorplane-control': control,
  'floorplane-dataplane': dataplane,
  'fpctl': fpctl,
  'fpradio': fpradio,
}
foreach name : ['floorplane-demo', 'floorplane-lab']
  install_data(root / 'scripts' / name, install_dir: data_dir / 'scripts', install_mode: 'rwxr-xr-x')
  install_symlink(name,
    pointing_to: get_option('prefix') / data_dir / 'scripts' / name,
    install_dir: get_option('bindir'),
  )
  commands += {name: files(root / 'scripts' / name)}
endforeach

# A page is the program's --help, and the sections in man/NAME.h2m.
help2man = find_program('help2man', required: false)
foreach name, command : commands
  install_data('completion.bash', rename: name,
    install_dir: get_option('datadir') / 'bash-completion/completions',
  )
  if help2man.found() and meson.can_run_host_binaries() and not sanitized
    custom_target(
      input: 'man' / name + '.h2m',
      output: name + '.1',
      command: [
        help2man, '--no-info', '--source=floorplane ' + meson.project_version(),
        '--version-string=' + meson.project_version(), '--include=@INPUT@', '--output=@OUTPUT@',
        command,
      ],
      install: true,
      install_dir: get_option('mandir') / 'man1',
    )
  endif
endforeach
