control_sources += files(
  'agent.c',
  'client.c',
  'dialog.c',
  'outbound.c', 'overload.c',
  'pacer.c',
  'received.c',
  'server.c',
  'session.c',
  'subscription.c',
  'tls.c',
)
