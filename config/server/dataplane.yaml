# A server with a two-port NIC: one port faces the radios, the other the core with its BM-SC.
# docs/deploying.md prepares the machine, and docs/configuration-dataplane.md lists every key.

# One worker for each isolated CPU on the NIC's NUMA node. Pin the busiest cells; the rest are
# spread evenly.
workers:
  - {cpu: 2, cells: ["001-01-0000001"]}
  - {cpu: 3, cells: ["001-01-0000002", "001-01-0000003"]}
  - {cpu: 4}
  - {cpu: 5}

# The workers have these CPUs to themselves, so they may poll without rest.
idle: spin

# Both are bound to vfio-pci.
ports:
  - {name: radio, device: "0000:3b:00.0", descriptors: 4096}
  - {name: core, device: "0000:3b:00.1", descriptors: 4096}

# These addresses are the dataplane's alone: give them to no kernel interface.
interfaces:
  # With no `routes`, a gateway is the default for its family.
  - {port: radio, vlan: 100, address: 192.0.2.3/24, gateway: 192.0.2.1}
  - {port: radio, vlan: 100, address: "2001:db8:1::3/64", gateway: "2001:db8:1::1"}
  # Consoles, partner systems and the BM-SC.
  - port: core
    address: 198.51.100.3/24
    gateway: 198.51.100.1
    routes: [203.0.113.0/24]

# A broadcast bearer that the BM-SC has activated. Without `tunnel`, it is native IP multicast.
bearers:
  - id: 1
    tmgi: "00000100f110"
    group: 239.1.1.1:5000
    tunnel: 203.0.113.10:6000
    cells: ["001-01-0000001", "001-01-0000002"]
    capacity: 8 # calls at once

# In a full cell, the call of lowest priority gives way.
cells:
  - {id: "001-01-0000001", capacity: 200}

# Root and the service's own user may do anything. This lets a group watch with fpctl.
api:
  read-only: {groups: adm}

metrics:
  listen: 127.0.0.1:9464
