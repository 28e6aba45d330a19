# SPDX-License-Identifier: BSD-3-Clause
"""Every procedure in a seeded random order: the server must stay sound and leave nothing behind."""

import random

import pytest

from fplab.options import Options, write_config
from fplab.server import CELLS
from fplab.system import wait_for
from support import api, fpctl, sip_bodies as bodies
from support.rig import sanitized_build
from support.service import entry
from support.sip import REQUEST, accepted, assert_audible

TMGI = "00000100F110"
USERS = [f"unit{number}" for number in range(5)]
GROUPS = ["chat", "other", "engine", "strict", "command"]
ALIASES = ["medic", "driver"]
TARGETS = [*GROUPS, *ALIASES, "joint", "parade"]
RIGHTS = ["private-call", "emergency", "imminent-peril", "alert", "cancel-any", "broadcast",
          "system-call", "regroup", "release-call", "take-over-alias"]


def directory(users=USERS, without=None):
    groups = [entry("chat", type="chat", members=users), entry("other", type="chat", members=users),
              entry("engine", members=users), entry("command", members=[users[0], *ALIASES]),
              entry("strict", max_participants=3, required_timeout="50ms", end_with_initiator=True,
                    members=[entry(users[0], required=True), *users[1:]]),
              entry("parade", type="system", area=list(CELLS[:2]))]
    return {"users": [entry(name, allow=RIGHTS, priority=1 + n) for n, name in enumerate(users)],
            "groups": [each for each in groups if each["id"] != bodies.uri(without or "none")],
            "aliases": [entry("medic", users=users), entry("driver", users=users, max_holders=1)]}


LAB = Options(build=sanitized_build(), directory=directory(), dataplane_config={"bearers": [
    {"id": 1, "tmgi": TMGI, "group": "239.1.1.1:5000", "cells": [CELLS[0]]}]})


class Crew:
    """Each method named do_* is one step by one phone."""

    def __init__(self, lab, phones, seed):
        self.lab, self.dice = lab, random.Random(seed)
        self.phones = [phones(name, *GROUPS[:4], auto_answer=n % 3 > 0)
                       for n, name in enumerate(USERS + USERS[:2])]
        self.pending = []

    def some(self, items):
        return self.dice.sample(items, self.dice.randint(0, len(items)))

    def urgency(self):
        return self.dice.choice([{}, {}, {}, {"emergency": True, "alert": True},
                                 {"emergency": False}, {"imminent_peril": True},
                                 {"imminent_peril": False}, {"alert": False}])

    def dialog(self, phone):
        calls = [each for each in phone.calls.values() if each.peer and each.rtp.fileno() >= 0]
        return self.dice.choice(calls[-3:]) if calls else None

    def do_register(self, phone):
        if self.dice.random() < 0.3:
            phone.register(expires=0, check=False)
        return phone.register(cell=self.dice.choice(CELLS), check=False)

    def do_affiliate(self, phone):
        return phone.affiliate(*self.some([*GROUPS, "joint"]))

    def do_activate(self, phone):
        return phone.activate(*self.some(ALIASES), take_over=True)

    def do_move(self, phone):
        return phone.message(bodies.location(self.dice.choice(CELLS)),
                             bodies.listening(TMGI, self.dice.random() < 0.7))

    def do_regroup(self, phone):
        return phone.message(self.dice.choice([
            bodies.regroup("joint", self.some(GROUPS)), bodies.regroup("joint", users=USERS[1:]),
            bodies.regroup("joint", action="remove")]))

    def do_group_call(self, phone):
        target = self.dice.choice(TARGETS)
        self.pending.append(phone.invite(
            target, session="prearranged", fmtp="mc_queueing;mc_granted;mc_implicit_request",
            broadcast=self.dice.random() < 0.1, alias="medic", **self.urgency()))

    do_another_group_call = do_group_call

    def do_listed_call(self, phone):
        names = self.some(self.dice.choice([USERS, GROUPS, ALIASES]))
        self.pending.append(phone.invite(
            None, bodies.recipients(*names), broadcast=self.dice.random() < 0.3,
            session=self.dice.choice(["private", "first-to-answer", "prearranged"])))

    def do_cancel(self, _):
        return self.pending[-1].cancel() if self.pending else None

    def do_answer(self, phone):
        for call in list(phone.calls.values()):
            if call.invite and call.invite.reply and b" 100 " in call.invite.reply[:12]:
                call.answer(self.dice.choice([200, 200, 486]))

    def do_plead(self, phone):
        return phone.message(request_uri=self.dice.choice(TARGETS), **self.urgency())

    def do_upgrade(self, phone):
        call = self.dialog(phone)
        return call and call.request("UPDATE", bodies.info(**self.urgency()))

    def do_press(self, phone):
        if call := self.dialog(phone):
            call.send_floor(REQUEST)

    def do_leave(self, phone):
        call = self.dialog(phone)
        return call and call.bye()

    def do_release(self, phone):
        return phone.message(request_uri=self.dice.choice(TARGETS),
                             request_type="group-call-release")

    def do_subscribe(self, phone):
        return phone.subscribe(self.dice.choice(["presence", "conference"]),
                               request_uri=self.dice.choice(TARGETS)).response

    def do_operate(self, _):
        if self.dice.random() < 0.05:
            self.lab.control.kill()
        elif self.dice.random() < 0.3:
            self.reload(self.dice.choice([USERS, USERS[1:]]), self.dice.choice(TARGETS))

    def reload(self, *changes):
        write_config(self.lab.server.directory, directory(*changes))
        fpctl.text("reload")

    def step(self):
        name = self.dice.choice(sorted(name for name in dir(self) if name.startswith("do_")))
        response = getattr(self, name)(self.dice.choice(self.phones))
        assert not response or response.status < 500 or response["Retry-After"], response
        for call in [each for each in self.pending if each.transaction.is_over]:
            self.pending.remove(call.finish())


@pytest.mark.parametrize("seed", [1, *(pytest.param(seed, marks=pytest.mark.slow)
                                       for seed in range(2, 40))])
def test_nothing_is_left_behind(lab, phones, seed):
    crew = Crew(lab, phones, seed)
    for _ in range(600):
        crew.step()
    crew.reload()
    crew.phones[0].register()
    crew.phones[0].message(bodies.regroup("joint", action="remove"))
    for phone in crew.phones:
        phone.register(expires=0, check=False)
    with api.Client() as client:
        wait_for(lambda: not client.dump(api.DumpSubject.CALLS, api.Call)
                 and not client.dump(api.DumpSubject.PARTICIPANTS, api.Participant),
                 "the dataplane to be empty")
    one, other = (phones(name, auto_answer=True) for name in USERS[:2])
    talker = accepted(one.call(None, bodies.recipients(other.user), session="private"))
    assert_audible(talker, other.incoming().joined())
