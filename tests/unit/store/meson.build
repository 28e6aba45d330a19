# It runs on SQLite here, and on Redis from tests/lab/test_cluster_store.py.
test('store', executable('test-store', 'test_store.c', dependencies: [control_dep, cmocka]),
  suite: 'unit',
)
