# SPDX-License-Identifier: BSD-3-Clause
"""Calls made through the API, between radios of bare sockets, in a lab with no control process."""

import contextlib
import os
from pathlib import Path

from fplab.options import Options, default_build
from fplab.system import wait_for
from support import api, wire

NEVER_MS = 600000
UNLIMITED = {"limits": {"media-rate": 1000000, "floor-rate": 1000000}}


def sanitized_build():
    """What `./run test` has built under ASan and UBSan, or else the plain build."""
    return Path(os.environ.get("FLOORPLANE_SANITIZED_BUILD", default_build()))


def dataplane_alone(config=None, **options):
    return Options(**{"control": False, "dataplane_config": config or {},
                      "build": sanitized_build()} | options)


class Rig(contextlib.ExitStack):
    """A context that removes the calls and bearers made in it, and checks that no buffer leaked."""

    def __init__(self):
        super().__init__()
        self.client = self.enter_context(api.Client())
        self.client.subscribe()
        self.free_buffers = self.client.status().buffers_free
        self.callback(self.clear)

    def clear(self):
        for subject, kind in ((api.DumpSubject.CALLS, api.Call),
                              (api.DumpSubject.BEARERS, api.Bearer)):
            self.client.remove(kind, *(each.id for each in self.client.dump(subject, kind)))
        wait_for(lambda: self.client.status().buffers_free >= self.free_buffers, "every buffer")

    def keep(self, resource):
        """Closes it at the end."""
        return self.enter_context(contextlib.closing(resource))

    def radio(self, *arguments, **options):
        return self.keep(wire.Radio(*arguments, **options))

    def radios(self, count, first=1):
        return self.enter_context(wire.radios(count, first))

    def call(self, *members, **settings):
        """Sets a call whose timers never run out. A member is a radio or a participant."""
        timers = dict.fromkeys(("t1_ms", "t2_ms", "t4_ms", "t7_ms", "t20_ms"), NEVER_MS)
        call = api.Call(**{"id": 1, "group": "sip:fire@example.org"} | timers | settings)
        self.client.execute(call, *(each if isinstance(each, api.Participant)
                                    else each.participant(call=call.id) for each in members))

    def grant(self, radio):
        """Gives it the floor, without a packet from it."""
        self.client.execute(api.FloorRequest(radio.number))
        self.client.wait(api.FloorEvent, change=api.FloorChange.GRANTED, participant=radio.number)

    def wait_status(self, radio, **fields):
        def has_fields():
            status = self.client.participant_status(radio.number)
            return all(getattr(status, name) == value for name, value in fields.items())

        wait_for(has_fields, f"{radio.user} to have {fields}")

    @contextlib.contextmanager
    def counting(self, **rises):
        """What is done inside must raise the named counters by exactly so much."""
        before = self.client.counters()
        yield
        for name, rise in rises.items():
            assert self.client.wait_counter(name, before[name] + rise) - before[name] == rise, name
