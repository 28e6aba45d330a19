test('metrics', executable('test_metrics', 'test_metrics.c', dependencies: [cmocka, metrics_dep]),
  suite: 'unit',
)
