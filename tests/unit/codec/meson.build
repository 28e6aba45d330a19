foreach name : ['mcpt', 'rtp', 'session']
  test('codec-' + name,
    executable('test-codec-' + name, 'test_' + name + '.c', dependencies: [codec_dep, cmocka]),
    suite: 'unit',
  )
endforeach
