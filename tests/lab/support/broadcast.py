# SPDX-License-Identifier: BSD-3-Clause
"""A radio's side of a broadcast bearer: its announcement, and what a subchannel carries."""

import socket
import struct
import time

from support import sip_bodies as bodies
from support.sip import PATIENCE, uri
from support.wire import App, Floor

GATEWAY = "198.18.0.1"
RTCP_APP = 204
MAP, UNMAP = 0, 1
SUBCHANNEL, GROUP_ID = 0, 2


def announcement(phone, tmgi):
    """The next MESSAGE that announces or withdraws this bearer."""
    return phone.expect_part(bodies.MBMS, lambda root: root.findtext(".//TMGI") == tmgi)


class Receiver:
    """An IPv4 subchannel. Each method skips packets until it finds what it waits for."""

    def __init__(self, endpoint):
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self.socket.bind(endpoint)
        self.socket.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP,
                               socket.inet_aton(endpoint[0]) + socket.inet_aton(GATEWAY))
        self.socket.settimeout(PATIENCE)
        self.passed = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.socket.close()

    def take(self, wanted):
        """The oldest packet that is wanted. Others stay in `passed`."""
        deadline = time.monotonic() + PATIENCE
        while not (found := next(filter(wanted, self.passed), None)):
            assert time.monotonic() < deadline, self.passed[-10:]
            self.passed.append(self.socket.recv(2048))
        self.passed.remove(found)
        return found

    def expect_control(self, subtype, group):
        return dict(App.decode(self.take(
            lambda packet: is_control(packet, subtype, group))).fields)

    def expect_map(self, group):
        """The endpoint of the group's voice."""
        port, address = struct.unpack("!I4s", self.expect_control(MAP, group)[SUBCHANNEL][-8:])
        return socket.inet_ntoa(address), port

    def expect_floor(self, kind):
        return Floor.decode(self.take(lambda packet: packet[1] == RTCP_APP
                                      and packet[8:12] == b"MCPT" and packet[0] & 0xF == kind))

    def hear(self, payloads):
        return all(self.take(lambda packet, wanted=each: packet[12:] == wanted)
                   for each in payloads)


def is_control(packet, subtype, group):
    return (packet[1] == RTCP_APP and packet[8:12] == b"MCMC" and packet[0] & 0x1F == subtype
            and (GROUP_ID, uri(group).encode()) in App.decode(packet).fields)
