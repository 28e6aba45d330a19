floor_world_sources = files('moves.c', 'referee.c', 'world.c')
floor_world = static_library('floor_world', floor_world_sources, dependencies: floor_dep)
floor_search = static_library('floor_search', 'test_search.c', dependencies: floor_dep)

foreach name : ['relay', 'server']
  test('floor-' + name,
    executable('test-floor-' + name, 'test_' + name + '.c', 'script.c',
      link_with: floor_world,
      dependencies: [floor_dep, cmocka],
    ),
    suite: 'unit',
  )
endforeach

test('floor-search',
  executable('test-floor-search',
    link_whole: floor_search,
    link_with: floor_world,
    dependencies: floor_dep,
  ),
  args: sanitized ? ['3', '20000'] : [],
  suite: 'unit',
  timeout: 60,
)

if not sanitized
  test('floor-mutants', find_program('/usr/bin/python3'),
    args: [files('mutants.py'), cc.cmd_array()[-1], floor_search, floor_world, libfloor, libcodec],
    suite: 'unit',
    timeout: 60,
  )
endif
