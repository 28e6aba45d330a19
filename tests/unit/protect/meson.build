test('protect', executable('test-protect', 'test_protect.c', 'packets.c',
  dependencies: [protect_dep, srtp2, cmocka]), suite: 'unit')
test('srtp-channel', executable('test-srtp-channel', 'test_channel.c', 'packets.c',
  dependencies: [srtp_dep, cmocka]), suite: 'unit')
