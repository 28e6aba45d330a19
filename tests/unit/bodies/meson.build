foreach name : ['read', 'write']
  test('bodies_' + name,
    executable('test_bodies_' + name, 'test_' + name + '.c', 'sample.c',
      dependencies: [cmocka, bodies_dep],
    ),
    suite: 'unit',
  )
endforeach
