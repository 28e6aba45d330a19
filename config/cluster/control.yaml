# The control process of one node in a cluster. Each node has a dataplane of its own.
sip:
  identity: sip:mcptt@example.org
  listen: ["192.0.2.10:5060"]

# Give every node the same directory.
directory:
  file: ../lab/directory.yaml

auth:
  # The senders behind the front that are believed, never the front itself.
  trusted: [198.51.100.0/24]

# In place of `store`.
cluster:
  node: a
  address: 192.0.2.10:5060 # as in the front's dispatcher.list
  front: 192.0.2.2:5060
  sentinels: ["192.0.2.20:26379", "192.0.2.21:26379", "192.0.2.22:26379"]
  password: change-me
