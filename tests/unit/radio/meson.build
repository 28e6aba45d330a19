foreach name : ['audio', 'line', 'monp', 'participant', 'peer_floor']
  test('radio_' + name,
    executable('test_radio_' + name, 'test_' + name + '.c', dependencies: [cmocka, fpradio_dep]),
    suite: 'unit',
  )
endforeach
