# SPDX-License-Identifier: BSD-3-Clause
"""For tests of restarts and clusters: the operator's view, and speech that goes on meanwhile."""

import contextlib
import json
import os
import threading
import time

from fplab.system import wait_for
from support import fpctl, metrics
from support.sip import accepted


def environment(server):
    return {**os.environ, **server.environment()}


def ask(server, *arguments):
    """What fpctl says on one of several servers."""
    return json.loads(fpctl.text("--json", *arguments, env=environment(server)))


def metrics_page(server):
    return metrics.page(server.control, metrics.CONTROL)


def metric(server, name):
    """One of the control process's samples, named with its labels and without the prefix."""
    return metrics.samples(metrics_page(server))[f"floorplane_control_{name}"]


def join(phone, *arguments, **options):
    return accepted(phone.call(*arguments, **options))


class Speech:
    """A context in which `talker` holds the floor and sends a packet every 20 ms."""

    def __init__(self, talker, listener):
        self.talker, self.listener = talker, listener
        self.spoken = []
        self.heard = {}  # payload to its time of arrival
        self.talking = self.listening = True
        self.threads = [threading.Thread(target=run, daemon=True)
                        for run in (self.talk, self.listen)]

    def __enter__(self):
        self.talker.press()
        for thread in self.threads:
            thread.start()
        self.wait_until_heard()
        return self

    def __exit__(self, *_):
        self.talking = self.listening = False
        for thread in self.threads:
            thread.join()
        self.talker.release()

    def talk(self):
        while self.talking:
            self.spoken += self.talker.talk(1)
            time.sleep(0.02)

    def listen(self):
        self.listener.rtp.settimeout(0.05)
        while self.listening:
            with contextlib.suppress(TimeoutError):
                self.heard[self.listener.rtp.recv(2048)[12:]] = time.monotonic()

    def wait_until_heard(self):
        """Waits until something that is spoken from now on has arrived."""
        first = len(self.spoken)
        wait_for(lambda: any(each in self.heard for each in self.spoken[first:]), "voice")

    def lost(self):
        """Stops talking, and says how many packets never arrived."""
        self.wait_until_heard()
        self.talking = False
        self.threads[0].join()
        wait_for(lambda: self.spoken[-1] in self.heard, "the last packet")
        return sum(each not in self.heard for each in self.spoken)
