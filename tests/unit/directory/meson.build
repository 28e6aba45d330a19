test('directory',
  executable('test_directory', 'test_directory.c', dependencies: [cmocka, directory_dep]),
  suite: 'unit',
)
