# SPDX-License-Identifier: BSD-3-Clause
"""Speech that goes on while a test changes things, and what each socket got of it."""

import select

from support import api, wire

WINDOW = 32  # packets in flight; more could overflow a socket on a busy machine


class Stream:
    """`sent` and `received[socket]` are lists of packets. `pacer` must get them all."""

    def __init__(self, talker, *sockets, pacer):
        self.talker = talker
        self.pacer = pacer
        self.sent = []
        self.received = {bound: [] for bound in sockets}

    def send(self, count=1):
        for _ in range(count):
            self.sent.append(self.talker.send_voice())
        self._gather(lambda: len(self.sent) - len(self.received[self.pacer]) < WINDOW)

    def during(self, client, *commands):
        """Runs a batch with packets in flight before, while and after it takes effect."""
        self.send(2)
        client.submit(*commands)
        self.send(2)
        results = 0
        while results < len(commands):
            message = client.receive()
            assert message is not None, "the dataplane does not answer"
            if isinstance(message, api.Result):
                assert message.error == 0, message.text
                results += 1

    def finish(self, *sockets):
        """Waits until each has the last packet."""
        self.send()
        self._gather(lambda: all(self.sent[-1] in self.received[bound] for bound in sockets))

    def _gather(self, enough):
        while ready := select.select(self.received, [], [], 0 if enough() else wire.TIMEOUT)[0]:
            for bound in ready:
                self.received[bound].append(bound.recv(4096))
        assert enough(), f"of {len(self.sent)}, they got {list(map(len, self.received.values()))}"
