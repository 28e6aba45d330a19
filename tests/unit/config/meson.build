test('dataplane_config',
  executable('test_dataplane_config', 'test_config.c', dependencies: [cmocka, dataplane_config_dep]),
  suite: 'unit',
)
