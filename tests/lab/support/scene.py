# SPDX-License-Identifier: BSD-3-Clause
"""A small call made through the API, for tests that watch or operate one."""

import contextlib

from support import api
from support.wire import radios

GROUP = "sip:fire@example.org"


class Scene:
    """Call 1, whose radios 1 and 3 are in one cell and 2 in another. Its timers never run out."""

    def __init__(self, client, members):
        self.client = client
        self.radios = members
        client.execute(self.call(), *(radio.participant() for radio in members))
        client.subscribe()

    @staticmethod
    def call(**changes):
        return api.Call(**{"id": 1, "group": GROUP, "flags": api.CallFlag.QUEUEING,
                           "t1_ms": 600000, "t2_ms": 600000, "t3_ms": 1, "c7": 1,
                           "c20": 1} | changes)

    def expect(self, change, radio):
        return self.client.wait(api.FloorEvent, change=change, participant=radio.number)

    def grant(self, radio):
        radio.press()
        self.expect(api.FloorChange.GRANTED, radio)

    def queue(self, radio):
        radio.press()
        self.expect(api.FloorChange.QUEUED, radio)


@contextlib.contextmanager
def staged():
    """A Scene, after which no call, participant or bearer is left."""
    with api.Client() as client, radios(3) as members:
        try:
            yield Scene(client, members)
        finally:
            for subject, kind in ((api.DumpSubject.CALLS, api.Call),
                                  (api.DumpSubject.PARTICIPANTS, api.Participant),
                                  (api.DumpSubject.BEARERS, api.Bearer)):
                client.remove(kind, *(each.id for each in client.dump(subject, kind)))
