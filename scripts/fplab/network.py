# SPDX-License-Identifier: BSD-3-Clause
"""The lab's network. The radio side is a gateway with a switch, and hosts plug into that.

    radios ── radio0 (198.18.0.1, a bridge) ──┬── server-eth0 ═══ eth0   control
                                              └── server-dp0  ═══ dp0    dataplane
"""

from dataclasses import dataclass

from .system import Namespace, wait_for

BRIDGE = "radio0"
GATEWAY_HOST = 1
TRUSTED = ("198.18.1.0/24", "2001:2:0:1::/64")
UNTRUSTED = ("198.18.2.0/24", "2001:2:0:2::/64")


def ipv4(host: int) -> str:
    return f"198.18.0.{host}"


def ipv6(host: int) -> str:
    return f"2001:2::{host}"


def mac(host: int) -> str:
    return f"02:00:00:00:00:{host:02x}"


def _address_commands(device: str, host: int) -> list[str]:
    return [f"address add {ipv4(host)}/24 dev {device}",
            f"address add {ipv6(host)}/64 dev {device} nodad"]


def _wait_until_up(namespace: Namespace, device: str) -> None:
    wait_for(lambda: "state UP" in namespace.ip(f"link show {device}"), f"{device} to come up")


@dataclass
class Link:
    """A veth pair: `device` in the host, and `peer` on the radio side."""

    radio: Namespace
    device: str
    peer: str
    mac: str

    def cut(self) -> None:
        self.radio.ip(f"link set {self.peer} down")

    def heal(self) -> None:
        self.radio.ip(f"link set {self.peer} up")
        _wait_until_up(self.radio, self.peer)


class Host(Namespace):
    """A machine on the lab's network. Its name has at most 10 characters."""

    def __init__(self, name: str, radio: Namespace) -> None:
        super().__init__()
        self.name = name
        self.radio = radio
        self.links: dict[str, Link] = {}
        self.sysctl({"ipv6/conf/default/disable_ipv6": 1, "ipv4/ip_forward": 0})
        self.ip("link set lo up")

    def plug(self, device: str, host: int, queues: int = 1, switched: bool = True) -> Link:
        """Adds a link that the host's kernel keeps quiet on, as on a NIC that DPDK drives."""
        link = Link(self.radio, device, f"{self.name}-{device}", mac(host))
        sizes = f"numtxqueues {queues} numrxqueues {queues}"
        self.radio.ip(f"link add {link.peer} {sizes} type veth peer name {device} "
                      f"address {link.mac} {sizes} netns {self.path}",
                      f"link set {link.peer} up" + (f" master {BRIDGE}" if switched else ""))
        self.ip(f"link set {device} arp off up")
        # A veth leaves checksums unfinished unless told otherwise, which a real wire never does.
        for namespace, name in ((self.radio, link.peer), (self, device)):
            namespace.run("ethtool", "--offload", name, "tx", "off")
            _wait_until_up(namespace, name)
        self.links[device] = link
        return link

    def connect(self, host: int) -> None:
        """Gives the host's kernel the addresses ipv4(host) and ipv6(host), on eth0."""
        self.plug("eth0", host)
        self.sysctl({"ipv6/conf/eth0/accept_dad": 0, "ipv6/conf/eth0/disable_ipv6": 0})
        self.ip("link set eth0 arp on", *_address_commands("eth0", host),
                f"route add default via {ipv4(GATEWAY_HOST)}",
                f"route add ::/0 via {ipv6(GATEWAY_HOST)}")
        _wait_until_up(self.radio, BRIDGE)


class RadioSide(Namespace):
    """Where any radio's address can be bound, behind the hosts' gateway."""

    def __init__(self) -> None:
        super().__init__()
        self.sysctl({
            "ipv4/conf/all/arp_announce": 2,  # speak ARP as the gateway, never as a radio
            "ipv4/conf/all/arp_ignore": 1,
            "ipv4/conf/all/rp_filter": 0,
            "ipv4/conf/default/rp_filter": 0,
            "ipv4/igmp_max_memberships": 1024,
            "ipv4/ip_forward": 0,
            "ipv6/conf/default/disable_ipv6": 1,
            "ipv6/ip_nonlocal_bind": 1,
        })
        self.ip("link set lo up",
                f"link add {BRIDGE} address {mac(GATEWAY_HOST)} type bridge mcast_snooping 0")
        self.sysctl({f"ipv6/conf/{BRIDGE}/accept_dad": 0, f"ipv6/conf/{BRIDGE}/disable_ipv6": 0})
        self.ip(f"link set {BRIDGE} up", *_address_commands(BRIDGE, GATEWAY_HOST),
                f"route add 224.0.0.0/4 dev {BRIDGE}",
                *(f"route add local {network} dev {BRIDGE}" for network in TRUSTED + UNTRUSTED))
        # So that captures on the radio side hold finished checksums too.
        self.run("ethtool", "--offload", BRIDGE, "tx", "off")
