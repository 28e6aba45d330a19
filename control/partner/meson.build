control_sources += files('affiliation.c', 'bridge.c', 'direct.c', 'emergency.c', 'link.c',
  'outbox.c', 'partner.c', 'regroup.c', 'route.c', 'trunk.c', 'visitors.c')
