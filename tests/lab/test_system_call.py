# SPDX-License-Identifier: BSD-3-Clause
"""The system call: on the bearer with no SIP, by invitation elsewhere, and before other calls."""

import pytest

from fplab.options import Options
from fplab.server import CELLS
from fplab.system import wait_for
from support import api, fpctl, sip_bodies as bodies
from support.broadcast import UNMAP, Receiver, announcement, is_control
from support.service import entry
from support.sip import GRANTED, accepted, assert_audible, uri
from support.wire import Indicator, Type, drain

TMGI, GROUP = "00000100F110", ("239.1.1.1", 5000)
COVERED, UNCOVERED, FAR = CELLS
CREW = ["ann", "bob", "eve"]
LAB = Options(
    directory={
        "users": [entry("boss", allow=["system-call"]), *map(entry, CREW)],
        "groups": [entry("chat", type="chat", members=CREW),
                   entry("parade", type="system", area=[COVERED, UNCOVERED]),
                   entry("outskirts", type="system", area=[UNCOVERED]),
                   entry("officers", type="system", members=["boss", "ann"])]},
    dataplane_config={"bearers": [{"id": 1, "tmgi": TMGI, "group": "239.1.1.1:5000",
                                   "cells": [COVERED], "t16": "50ms"}]})


@pytest.fixture
def bearer(lab):
    with Receiver(GROUP) as receiver:
        yield receiver


@pytest.fixture
def listening(phones):
    def make(user):
        phone = phones(user, cell=COVERED, auto_answer=True)
        announcement(phone, TMGI)
        assert phone.message(bodies.listening(TMGI)).status == 200
        return phone

    return make


@pytest.fixture
def start(phones):
    def call(group="parade"):
        started = accepted(phones("boss", cell=UNCOVERED).call(
            group, session="prearranged", fmtp="mc_implicit_request"))
        started.expect_floor(GRANTED)
        return started

    return call


def wait_held(*users):
    """Waits until exactly these users have a call on hold."""
    with api.Client() as client:
        wait_for(lambda: {uri(user) for user in users} == {
            each.identity for each in client.dump(api.DumpSubject.PARTICIPANTS, api.Participant)
            if each.flags & api.ParticipantFlag.HELD}, f"{users} to be held")


@pytest.mark.parametrize("group", ["parade", "system-call"])
def test_the_bearer_announces_it_and_only_radios_off_it_are_invited(phones, listening, bearer,
                                                                    start, group):
    ann, bob = listening("ann"), phones("bob", cell=UNCOVERED, auto_answer=True)
    talker = start(group)
    assert bearer.expect_map(group) == GROUP
    taken = bearer.expect_floor(Type.TAKEN)
    assert taken.granted_party == uri("boss") and taken.indicator & Indicator.SYSTEM
    leg = bob.incoming().joined()
    assert (leg.invite.info.calling_group, leg.invite["Priv-Answer-Mode"]) == (uri(group), "Auto")
    burst = talker.talk()
    assert bearer.hear(burst) and leg.hear(burst)

    talker.bye()
    bearer.expect_control(UNMAP, group)
    leg.expect("BYE")
    assert not ann.received("INVITE")


def test_it_needs_the_right(phones):
    assert phones("ann", cell=COVERED).call("parade", session="prearranged").response.status == 403


def test_a_listener_on_the_bearer_joins_to_answer(listening, bearer, start):
    ann, first = listening("ann"), start()
    first.release()
    second = ann.call("parade", session="prearranged")
    assert second.response.outcome == (200, 123)
    second.press()
    burst = second.talk()
    assert first.hear(burst) and bearer.hear(burst)
    second.bye()
    first.press()
    assert bearer.hear(first.talk())


def test_it_takes_precedence_until_it_is_cancelled(phones, listening, start):
    on_bearer = accepted(listening("ann").call("chat"))
    invited = accepted(phones("bob", cell=UNCOVERED, auto_answer=True).call("chat"))
    outside = accepted(phones("eve", cell=FAR, auto_answer=True).call("chat"))
    system = start()
    leg = invited.phone.incoming().joined()
    wait_held("ann", "bob")
    assert_audible(invited, outside)
    assert_audible(outside)
    assert leg.hear(system.talk())
    assert not drain(on_bearer.rtp) and not drain(invited.rtp)
    assert not outside.phone.received("INVITE")

    fpctl.text("end", "call", uri("parade"))
    system.expect("BYE")
    wait_held()
    assert_audible(outside, on_bearer, invited)


def test_a_radio_that_leaves_it_returns_to_its_calls_and_is_left_alone(phones, start):
    bob = phones("bob", cell=UNCOVERED, auto_answer=True)
    accepted(bob.call("chat"))
    start()
    leg = bob.incoming().joined()
    wait_held("bob")
    leg.bye()
    wait_held()
    assert not bob.received("INVITE")


def test_radios_that_come_or_lose_the_bearer_are_invited(phones, listening, start):
    ann, eve = listening("ann"), phones("eve", cell=FAR, auto_answer=True)
    talker = start()
    ann.message(bodies.listening(TMGI, False))
    eve.message(bodies.location(UNCOVERED))
    legs = [phone.incoming().joined()
            for phone in (ann, eve, phones("bob", cell=UNCOVERED, auto_answer=True))]
    burst = talker.talk()
    assert all(leg.hear(burst) for leg in legs)


@pytest.mark.parametrize("group, heard_by", [("outskirts", "bob"), ("officers", "ann")])
def test_a_bearer_that_reaches_others_is_not_used(phones, listening, bearer, start, group,
                                                  heard_by):
    crew = {"ann": listening("ann"), "bob": phones("bob", cell=UNCOVERED, auto_answer=True)}
    talker = start(group)
    leg = crew.pop(heard_by).incoming().joined()
    burst = talker.talk()
    assert leg.hear(burst)
    assert not {packet[12:] for packet in drain(bearer.socket)} & set(burst)
    assert not any(phone.received("INVITE") for phone in crew.values())


def test_it_outlasts_a_restart_of_either_process(lab, listening, bearer, start):
    ann = listening("ann")
    accepted(ann.call("chat"))
    talker = start()
    wait_held("ann")
    lab.control.kill()
    assert bearer.hear(talker.talk())
    assert not any(is_control(packet, UNMAP, "parade") for packet in bearer.passed)
    wait_held("ann")

    lab.dataplane.kill()
    talker.expect_floor(GRANTED)
    drain(bearer.socket)
    bearer.expect_map("parade")
    assert bearer.hear(talker.talk())
    talker.bye()
    wait_held()
    assert not ann.received("INVITE")
