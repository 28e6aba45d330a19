test('fpctl_render',
  executable('test_fpctl_render', 'test_render.c', dependencies: [cmocka, fpctl_dep]),
  suite: 'unit',
)
