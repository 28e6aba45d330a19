foreach name : ['audio', 'line', 'participant']
  test('radio_' + name,
    executable('test_radio_' + name, 'test_' + name + '.c', dependencies: [cmocka, fpradio_dep]),
    suite: 'unit',
  )
endforeach
