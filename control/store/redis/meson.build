exchange_script = import('fs').read('exchange.lua')
exchange_script = exchange_script.replace('\\', '\\\\').replace('"', '\\"').replace('\n', '\\n')
configure_file(output: 'script.h', configuration: {'EXCHANGE_SCRIPT': '"' + exchange_script + '"'})

control_sources += files(
  'connection.c', 'lease.c', 'ledger.c', 'nodes.c', 'primary.c', 'redis.c', 'scan.c',
)
control_deps += dependency('hiredis')
