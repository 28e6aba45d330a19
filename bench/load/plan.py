# SPDX-License-Identifier: BSD-3-Clause
"""Who is where. Both ends of a link derive the same addresses from the same few numbers."""

from collections.abc import Iterator
from dataclasses import dataclass
from ipaddress import IPv4Address

from support import api

Endpoint = tuple[str, int]

FIRST_LISTENER = IPv4Address("198.19.0.1")  # RFC 2544 keeps these for benchmarks
ADDRESSES = 65000
FIRST_PORT = 4000
PORTS = 10000
PORT_STRIDE = 4
FIRST_ID = 1 << 62  # far from the IDs of real calls
DAY_MS = 86400000


def _port(index: int) -> int:
    return FIRST_PORT + PORT_STRIDE * index


@dataclass(frozen=True)
class Plan:
    calls: int
    listeners: int  # in each call
    talkers_address: str
    cells: int = 1

    def talker(self, call: int) -> Endpoint:
        return self.talkers_address, _port(call // PORTS)

    def server_port(self, call: int) -> int:
        return _port(call % PORTS)

    def listener(self, call: int, index: int) -> Endpoint:
        number = call * self.listeners + index
        return str(FIRST_LISTENER + number % ADDRESSES), _port(number // ADDRESSES)

    def _participant(self, call: int, index: int, media: Endpoint) -> api.Participant:
        number = call * (self.listeners + 1) + index
        return api.Participant(
            id=FIRST_ID + number, call=FIRST_ID + call, cell=1 + number % self.cells, media=media,
            floor=(media[0], media[1] + 2), local_port=self.server_port(call))

    def commands(self) -> Iterator[api.Message]:
        """Calls under floor control, whose talkers keep the floor for a day."""
        for call in range(self.calls):
            yield api.Call(id=FIRST_ID + call, t1_ms=DAY_MS, t2_ms=DAY_MS, c7=1, c20=1)
            talker = self._participant(call, self.listeners, self.talker(call))
            yield talker
            yield api.FloorRequest(talker.id)
            for index in range(self.listeners):
                yield self._participant(call, index, self.listener(call, index))

    def remove(self, client: api.Client) -> None:
        client.remove(api.Call, *range(FIRST_ID, FIRST_ID + self.calls))
