# The control process beside dataplane.yaml. docs/configuration-control.md lists every key.

sip:
  identity: sip:mcptt@example.org
  # An address of a kernel interface, for UDP and TCP. SIP does not cross the dataplane's ports.
  listen: ["203.0.113.2:5060"]
  # Requests to radios go through the IMS core.
  proxy: sip:203.0.113.5:5060

directory:
  file: directory.yaml # beside this file

auth:
  # The IMS core, whose asserted identities are believed. Everyone else must authenticate.
  trusted: [203.0.113.5/32]
  # Where radios and consoles are. No SDP can have media sent anywhere else.
  media-networks: [10.0.0.0/8, "2001:db8:100::/40", 203.0.113.128/25]

store:
  file: /var/lib/floorplane/state.db

# A JSON line for every call, talk burst and emergency.
records:
  file: /var/log/floorplane/records.jsonl
