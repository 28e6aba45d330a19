# SPDX-License-Identifier: BSD-3-Clause
"""As much of rtpengine's "ng" control protocol as publishing and subscribing need."""

import itertools
import re
import socket

from fplab.system import LabError

from .plan import Endpoint
from .search import PAYLOAD_TYPE

CONTROL = ("127.0.0.1", 2223)


def _sdp(media: Endpoint, direction: str) -> str:
    return (f"v=0\r\no=- 1 1 IN IP4 {media[0]}\r\ns=-\r\nc=IN IP4 {media[0]}\r\nt=0 0\r\n"
            f"m=audio {media[1]} RTP/AVP {PAYLOAD_TYPE}\r\na={direction}\r\n")


class Control:
    """Make it in rtpengine's network namespace."""

    def __init__(self) -> None:
        self.socket = socket.socket(type=socket.SOCK_DGRAM)
        self.socket.connect(CONTROL)
        self.socket.settimeout(20)
        self.cookies = itertools.count()

    def close(self) -> None:
        self.socket.close()

    def _ask(self, command: str, values: dict[str, str]) -> str:
        pairs = sorted({"command": command, "call-id": "bench", **values}.items())
        bencoded = "".join(f"{len(text)}:{text}" for pair in pairs for text in pair)
        self.socket.send(f"{next(self.cookies)} d{bencoded}e".encode())
        answer = self.socket.recv(65536).decode()
        if "6:result5:error" in answer:
            raise LabError(f"rtpengine refuses to {command}: {answer}")
        return answer

    def publish(self, talker: Endpoint) -> int:
        """Returns the port to talk to."""
        answer = self._ask("publish", {"from-tag": "talker", "sdp": _sdp(talker, "sendonly")})
        return int(re.findall(r"m=audio (\d+)", answer)[0])

    def subscribe(self, listener: Endpoint) -> None:
        tags = {"from-tag": "talker", "to-tag": listener[0]}
        self._ask("subscribe request", tags)
        self._ask("subscribe answer", tags | {"sdp": _sdp(listener, "recvonly")})
