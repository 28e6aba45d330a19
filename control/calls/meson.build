control_sources += files(
  'attempt.c', 'call.c', 'calls.c', 'commands.c', 'follow.c', 'group_call.c', 'group_policy.c',
  'invitation.c', 'leg.c', 'line.c', 'news.c', 'notice.c', 'offer.c', 'pleas.c', 'precedence.c',
  'private_call.c', 'snapshot.c', 'standing.c', 'urgency.c',
)
