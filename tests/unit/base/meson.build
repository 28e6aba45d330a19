foreach name : ['conf', 'log', 'prefix', 'text']
  test('base_' + name,
    executable('test_base_' + name, 'test_' + name + '.c', dependencies: [cmocka, base_dep]),
    suite: 'unit',
  )
endforeach
