# The lab's control process.
# `./run lab` adapts the paths, and writes the result to $FP_LAB.
sip:
  identity: sip:mcptt@example.org
  listen: ["198.18.0.2:5060", "[2001:2::2]:5060"]

directory:
  file: directory.yaml

auth:
  # As behind an IMS core: the identity that these senders assert is believed.
  trusted: [198.18.1.0/24, "2001:2:0:1::/64"]
  # No SDP can have media sent anywhere else.
  media-networks: [198.18.0.0/15, "2001:2::/32"]

iops:
  listen: ["0.0.0.0:8810", "[::]:8810"]
  networks: [198.18.1.0/24, "2001:2:0:1::/64"]

dataplane:
  socket: /run/floorplane/dataplane.sock

store:
  file: /var/lib/floorplane/state.db

records:
  file: /var/log/floorplane/records.jsonl

admin:
  socket: /run/floorplane/control.sock
