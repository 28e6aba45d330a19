# SPDX-License-Identifier: BSD-3-Clause
"""Writes what crosses the radios' link to a pcap file."""

import socket
import struct
import threading
from pathlib import Path
from typing import Self

ETH_P_ALL = 3
SO_RCVBUFFORCE = 33
SO_TIMESTAMP = 29
SOL_PACKET, PACKET_STATISTICS = 263, 6
BUFFER_SIZE = 32 << 20
FRAME_MAX = 65535
TIMEVAL = struct.Struct("@ll")
PCAP_HEADER = struct.pack("=IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, FRAME_MAX, 1)


class Capture:
    """A context. Afterwards, `frames` were written and the kernel dropped `missed`."""

    def __init__(self, device: str, path: Path) -> None:
        self.frames = 0
        self.missed = 0
        self._file = path.open("wb")
        self._socket = socket.socket(socket.AF_PACKET, socket.SOCK_RAW)
        self._socket.setsockopt(socket.SOL_SOCKET, SO_TIMESTAMP, 1)
        try:
            self._socket.setsockopt(socket.SOL_SOCKET, SO_RCVBUFFORCE, BUFFER_SIZE)
        except PermissionError:  # in a user namespace
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, BUFFER_SIZE)
        self._socket.bind((device, ETH_P_ALL))
        self._socket.settimeout(0.1)
        self._stopping = False
        self._thread = threading.Thread(target=self._run)

    def _run(self) -> None:
        self._file.write(PCAP_HEADER)
        while True:
            try:
                frame, notes, _, _ = self._socket.recvmsg(FRAME_MAX,
                                                          socket.CMSG_SPACE(TIMEVAL.size))
            except TimeoutError:
                if self._stopping:
                    return
                continue
            time = TIMEVAL.unpack(notes[0][2])
            self._file.write(struct.pack("=IIII", *time, len(frame), len(frame)) + frame)
            self.frames += 1

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stopping = True
        self._thread.join()
        _, self.missed = struct.unpack(
            "=II", self._socket.getsockopt(SOL_PACKET, PACKET_STATISTICS, 8))
        self._socket.close()
        self._file.close()
