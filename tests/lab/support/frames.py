# SPDX-License-Identifier: BSD-3-Clause
"""Raw Ethernet frames, for what a UDP socket can neither send nor see."""

import ipaddress
import socket
import struct
import time
from dataclasses import dataclass

from fplab.network import GATEWAY_HOST, mac

ARP, IPV4, IPV6, VLAN = 0x0806, 0x0800, 0x86DD, 0x8100
ICMP, UDP, FRAGMENT, ICMPV6 = 1, 17, 44, 58
TIMEOUT = 20

ETH_P_ALL = 3
SOL_PACKET, PACKET_AUXDATA, PACKET_IGNORE_OUTGOING = 263, 8, 23
AUXDATA = struct.Struct("IIIHHHH")


def mac_bytes(text):
    return bytes.fromhex(text.replace(":", ""))


GATEWAY_MAC, DATAPLANE_MAC = mac_bytes(mac(GATEWAY_HOST)), mac_bytes(mac(3))


def packed(address):
    return socket.inet_pton(socket.AF_INET6 if ":" in address else socket.AF_INET, address)


def checksum(data):
    """0 for data that holds its correct checksum."""
    return -int.from_bytes(data + bytes(len(data) % 2), "big") % 0xFFFF


def transport_checksum(source, destination, protocol, data):
    return checksum(packed(source) + packed(destination) + struct.pack("!HH", protocol, len(data))
                    + data)


def udp(source, destination, payload, check=None, length=None):
    """Takes endpoints. `check` and `length` replace the right values."""
    header = struct.pack("!HHH", source[1], destination[1],
                         8 + len(payload) if length is None else length)
    if check is None:
        check = transport_checksum(source[0], destination[0], UDP, header + bytes(2) + payload)
        check = check or 0xFFFF
    return header + struct.pack("!H", check) + payload


def ip(source, destination, payload, protocol=UDP, *, fragment=None, options=b""):
    """Takes addresses. A fragment is (ID, offset, whether more follow)."""
    addresses = packed(source) + packed(destination)
    identifier, offset, more = fragment or (0, 0, False)
    if ":" in source:
        if fragment:
            payload = struct.pack("!BxHI", protocol, offset | more, identifier) + payload
        return struct.pack("!IHBB", 6 << 28, len(payload), FRAGMENT if fragment else protocol,
                           255) + addresses + payload
    size = 20 + len(options)
    head = struct.pack("!BxHHHBB", 0x40 | size // 4, size + len(payload), identifier,
                       more << 13 | offset // 8, 64, protocol)
    tail = addresses + options
    return head + struct.pack("!H", checksum(head + tail)) + tail + payload


def datagram(source, destination, payload, **faults):
    return ip(source[0], destination[0], udp(source, destination, payload, **faults))


def ethernet(payload, kind=None, *, tag=None, to=DATAPLANE_MAC, sender=GATEWAY_MAC):
    """The payload is an IP packet, unless `kind` says otherwise."""
    kind = kind or (IPV6 if payload[0] >> 4 == 6 else IPV4)
    tagged = b"" if tag is None else struct.pack("!HH", VLAN, tag)
    return to + sender + tagged + struct.pack("!H", kind) + payload


def arp(operation, sender_mac, sender, target):
    return (struct.pack("!HHBBH", 1, IPV4, 6, 4, operation) + sender_mac + packed(sender)
            + bytes(6) + packed(target))


@dataclass
class Datagram:
    source: tuple[str, int]
    destination: tuple[str, int]
    dscp: int
    payload: bytes
    check: int
    to: bytes = b""  # of the frame that carried it, as is the VLAN
    vlan: int = 0


def read_datagram(packet):
    """Asserts that the lengths and checksums of an IP packet are right. None if it is not UDP."""
    if packet[0] >> 4 == 6:
        length, protocol = struct.unpack_from("!HB", packet, 4)
        start, addresses = 40, (packet[8:24], packet[24:40])
        dscp = (packet[0] & 15) << 2 | packet[1] >> 6
    else:
        start, addresses = 4 * (packet[0] & 15), (packet[12:16], packet[16:20])
        length, protocol = int.from_bytes(packet[2:4], "big") - start, packet[9]
        dscp = packet[1] >> 2
        assert checksum(packet[:start]) == 0, "wrong IP checksum"
    if protocol != UDP:
        return None
    source, destination = (str(ipaddress.ip_address(address)) for address in addresses)
    data = packet[start:start + length]
    source_port, destination_port, udp_length, check = struct.unpack_from("!HHHH", data)
    assert udp_length == length == len(data), "wrong length"
    assert check != 0 and transport_checksum(source, destination, UDP, data) == 0, "wrong checksum"
    return Datagram((source, source_port), (destination, destination_port), dscp, data[8:], check)


class Tap:
    """The radio side's end of the dataplane's link. It receives only what the dataplane sends."""

    def __init__(self, device="server-dp0"):
        self.socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
        self.socket.setsockopt(SOL_PACKET, PACKET_AUXDATA, 1)
        self.socket.setsockopt(SOL_PACKET, PACKET_IGNORE_OUTGOING, 1)
        self.socket.bind((device, ETH_P_ALL))

    def close(self):
        self.socket.close()

    def send(self, *frames):
        for frame in frames:
            self.socket.send(frame)

    def frames(self, timeout=TIMEOUT):
        """Yields each frame and its VLAN, whose tag the kernel has taken out."""
        deadline = time.monotonic() + timeout
        while (left := deadline - time.monotonic()) > 0:
            self.socket.settimeout(left)
            frame, ancillary, _, _ = self.socket.recvmsg(4096, socket.CMSG_SPACE(AUXDATA.size))
            yield frame, AUXDATA.unpack(ancillary[0][2])[5] & 0xFFF
        raise TimeoutError("the dataplane did not send the frame")

    def frame(self, kind, where=lambda frame: True):
        return next(frame for frame, _ in self.frames()
                    if frame[12:14] == struct.pack("!H", kind) and where(frame))

    def datagram(self, destination):
        """The next one to that endpoint. Those before it are checked and passed over."""
        for frame, vlan in self.frames():
            found = frame[12:14] != struct.pack("!H", ARP) and read_datagram(frame[14:])
            if found and found.destination == destination:
                found.to, found.vlan = frame[:6], vlan
                return found
