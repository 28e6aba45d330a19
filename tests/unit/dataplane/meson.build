ear = static_library('ear', 'ear.c', dependencies: rig_dep)

foreach name : ['changes', 'overload', 'parse', 'replicate']
  test('dataplane-' + name,
    executable('test-dataplane-' + name, 'test_' + name + '.c',
      link_with: ear,
      dependencies: [rig_dep, cmocka],
    ),
    suite: 'unit',
  )
endforeach
