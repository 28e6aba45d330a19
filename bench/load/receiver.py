# SPDX-License-Identifier: BSD-3-Clause
"""The counting receiver: an interface's own counter, and a sample of the frames behind it."""

import ctypes
import re
import socket
import struct
import subprocess
from pathlib import Path

from fplab.system import LabError
from support import frames, wire

from .plan import Endpoint

SO_ATTACH_FILTER = 26
LOAD_WORD, JUMP_IF_EQUAL, RETURN = 0x20, 0x15, 0x06
DESTINATION_OFFSET = 30


class Receiver:
    """Counts by `ethtool -S` if `counter` names a figure there, and otherwise by the kernel."""

    def __init__(self, interface: str, sampled: Endpoint, counter: str | None = None) -> None:
        self.interface = interface
        self.sampled = sampled
        self.counter = counter
        self.socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
        address = int.from_bytes(socket.inet_aton(sampled[0]), "big")
        program = ctypes.create_string_buffer(b"".join(struct.pack("HBBI", *step) for step in (
            (LOAD_WORD, 0, 0, DESTINATION_OFFSET), (JUMP_IF_EQUAL, 0, 1, address),
            (RETURN, 0, 0, 0xFFFF), (RETURN, 0, 0, 0))))
        self.socket.setsockopt(socket.SOL_SOCKET, SO_ATTACH_FILTER,
                               struct.pack("HP", 4, ctypes.addressof(program)))
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
        self.socket.bind((interface, frames.ETH_P_ALL))

    def close(self) -> None:
        self.socket.close()

    def count(self) -> int:
        if self.counter:
            figures = subprocess.run(["ethtool", "-S", self.interface], text=True,
                                     capture_output=True).stdout
            found = re.search(rf"^\s*{re.escape(self.counter)}: (\d+)", figures, re.MULTILINE)
        else:
            found = re.search(rf"^\s*{re.escape(self.interface)}:\s*\d+\s+(\d+)",
                              Path("/proc/thread-self/net/dev").read_text(), re.MULTILINE)
        if not found:
            raise LabError(f"{self.interface} has no counter {self.counter}")
        return int(found[1])

    def take_sample(self, server: str) -> int:
        """Checks the voice that one listener got since the last call, and returns how much."""
        found = [frames.read_datagram(frame[14:]) for frame in wire.drain(self.socket)]
        voice = [each for each in found if each and each.destination == self.sampled]
        for each in voice:
            if each.source[0] != server or each.payload[12:] != wire.SPEECH:
                raise LabError(f"a listener got a wrong packet: {each}")
        return len(voice)
