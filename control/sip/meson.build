control_sources += files(
  'agent.c',
  'client.c',
  'dialog.c',
  'grammar.c',
  'outbound.c', 'overload.c',
  'pacer.c',
  'received.c',
  'server.c',
  'session.c',
  'subscription.c',
  'timer.c',
  'tls.c',
)
