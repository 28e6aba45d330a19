ipc_tests = {
  'client': files('../../../lib/client/backlog.c'),
  'guards': files('fixture.c'),
  'server': files('fixture.c'),
  'validate': [],
}
foreach name, helpers : ipc_tests
  test('ipc_' + name,
    executable('test_ipc_' + name, 'test_' + name + '.c', helpers,
      dependencies: [cmocka, ipc_server_dep, dependency('threads')],
    ),
    suite: 'unit',
    timeout: 120,
  )
endforeach
