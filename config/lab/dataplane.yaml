# The lab's dataplane: a veth through AF_PACKET, with no hugepages.
# `./run lab` adapts the socket, workers and queues, and writes the result to $FP_LAB.
api:
  socket: /run/floorplane/dataplane.sock

eal:
  hugepages: false
  memory: 256 # MiB

buffers: 16383
idle: sleep

workers:
  - cells: ["001-01-0000001", "001-01-0000003"]
  - cells: ["001-01-0000002"]

ports:
  - name: radio
    device: net_af_packet0,iface=dp0,qpairs=2

interfaces:
  - {port: radio, address: 198.18.0.3/24, gateway: 198.18.0.1}
  - {port: radio, address: "2001:2::3/64", gateway: "2001:2::1"}
