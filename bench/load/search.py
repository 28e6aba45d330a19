# SPDX-License-Identifier: BSD-3-Clause
"""Offers speech at a fixed rate, and searches for the highest rate at which no copy is lost."""

import contextlib
import math
import multiprocessing
import random
import socket
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from fplab.system import LabError, wait_for
from support import wire

from .plan import Plan
from .receiver import Receiver

GRACE = 0.03  # of a trial: a server that needs longer to finish has only been queueing
PRECISION = 1.03
LOWEST_RATE = 5000
QUIET = 0.1  # seconds without a frame, after which no more are on their way
PAYLOAD_TYPE = 8  # rtpengine publishes no AMR-WB, so the same bytes are labelled PCMA


@dataclass
class Trial:
    rate: float  # copies a second
    expected: int
    received: int
    offered_in_time: bool

    @property
    def is_loss_free(self) -> bool:
        return self.offered_in_time and self.received >= self.expected


class Talkers:
    """Each call's talker sends a packet in turn, in a shuffled order."""

    def __init__(self, plan: Plan, server: Callable[[int], tuple[str, int]],
                 processes: int = 1) -> None:
        self.processes = processes
        self.sent = 0
        self.sockets = {plan.talker(call): socket.socket(type=socket.SOCK_DGRAM)
                        for call in {call // 1000 * 1000 for call in range(plan.calls)}}
        for endpoint, sender in self.sockets.items():
            sender.bind(endpoint)
        later = random.Random(1).sample(range(1, plan.calls), plan.calls - 1)
        self.turns = [(self.sockets[plan.talker(call)], server(call)) for call in (0, *later)]

    def close(self) -> None:
        for sender in self.sockets.values():
            sender.close()

    def _send(self, numbers: Sequence[int], start: float, rate: float) -> None:
        for number in numbers:
            if (early := start + (number - self.sent) / rate - time.monotonic()) > 0:
                time.sleep(early)
            sequence, turn = divmod(number, len(self.turns))
            sender, server = self.turns[turn]
            sender.sendto(wire.rtp(turn + 1, sequence, payload_type=PAYLOAD_TYPE), server)

    def offer(self, packets: int, rate: float) -> float:
        """Returns when the last one was due."""
        start, end = time.monotonic(), self.sent + packets
        shares = [range(self.sent + i, end, self.processes) for i in range(self.processes)]
        others = [multiprocessing.Process(target=self._send, args=(share, start, rate))
                  for share in shares[1:]]
        for process in others:
            process.start()
        self._send(shares[0], start, rate)
        for process in others:
            process.join()
        self.sent = end
        return start + packets / rate


class Load(contextlib.AbstractContextManager["Load"]):
    """Rates are in copies a second."""

    def __init__(self, plan: Plan, talkers: Talkers, receiver: Receiver, seconds: float) -> None:
        self.plan = plan
        self.talkers = talkers
        self.receiver = receiver
        self.seconds = seconds
        self.server = talkers.turns[0][1][0]

    def __exit__(self, *exception: object) -> None:
        self.talkers.close()
        self.receiver.close()

    def _settle(self) -> int:
        count = -1
        while count != (count := self.receiver.count()):
            time.sleep(QUIET)
        return count

    def trial(self, rate: float) -> Trial:
        packet_rate = rate / self.plan.listeners
        packets = math.ceil(packet_rate * self.seconds)
        before = self._settle()
        deadline = self.talkers.offer(packets, packet_rate) + GRACE * self.seconds
        left = deadline - time.monotonic()
        time.sleep(max(left, 0))
        received = self.receiver.count() - before
        self.receiver.take_sample(self.server)
        return Trial(rate, packets * self.plan.listeners, received, left > 0)

    def check(self) -> None:
        """Each call's talker sends one packet, slowly. Exactly its copies must come."""
        self._settle()
        self.receiver.take_sample(self.server)
        before = self.receiver.count()
        self.talkers.offer(self.plan.calls, 50000 / self.plan.listeners)
        expected = self.plan.calls * self.plan.listeners
        with contextlib.suppress(LabError):
            wait_for(lambda: self.receiver.count() - before >= expected, timeout=5)
        received = self._settle() - before
        if received < expected or self.receiver.take_sample(self.server) != 1:
            raise LabError(f"at a low rate, {received} of {expected} copies arrived, or the "
                           f"listener at {self.receiver.sampled[0]} did not get just one")


def highest_rate(trial: Callable[[float], Trial], guess: float, step: float = 2) -> float:
    """Steps from the guess until the limit is enclosed, and then bisects."""
    low, high, rate = 0.0, math.inf, guess
    while high > low * PRECISION:
        low, high = (rate, high) if trial(rate).is_loss_free else (low, rate)
        if high < LOWEST_RATE:
            raise LabError(f"copies are lost even at {high:.0f} a second")
        rate = low * step if high == math.inf else math.sqrt(low * high) or high / step
    return low
