# SPDX-License-Identifier: BSD-3-Clause
"""Private and first-to-answer calls."""

import contextlib
import time

import pytest

from fplab.options import Options
from support import fpctl
from support import sip_bodies as bodies
from support.calls import IMPLICIT, assert_released, entered, invited, ring, settle
from support.service import entry
from support.sip import GRANTED, Phones, accepted, assert_audible

PRIVATE = ["private-call"]
AUTO, MANUAL = {"Answer-Mode": "Auto"}, {"Answer-Mode": "Manual"}
FORCED = {"Priv-Answer-Mode": "Auto"}
DIRECTORY = {"users": [
    entry("ann", allow=PRIVATE), entry("bob"), entry("cat"), entry("dan"), entry("away"),
    entry("chief", allow=[*PRIVATE, "force-answer"]),
    entry("covert", allow=PRIVATE, anonymous=True),
    entry("choosy", allow=PRIVATE, may_call=["bob"], callable_by=["chief"]),
    entry("plain", allow=PRIVATE,
          deny=["automatic-commencement", "manual-commencement", "first-to-answer", "be-called"]),
    entry("two-radios", private_device="desk")]}
LAB = Options(directory=DIRECTORY, control_config={"calls": {"answer-timeout": "2s"}})


def test_automatic_commencement_and_release_by_either_side(phones):
    ann, bob = phones("ann"), phones("bob", auto_answer=True)
    for leaver in 0, 1:
        call = accepted(ring(ann, "bob", headers=AUTO, fmtp=IMPLICIT).finish())
        leg = invited(bob)
        info = leg.invite.info
        assert (info.session, info.calling_user, info.calling_group) == ("private", ann.user, None)
        assert leg.invite["Answer-Mode"] == "Auto"
        call.expect_floor(GRANTED)
        assert leg.hear(call.talk())
        assert (call, leg)[leaver].bye().status == 200
        assert_released((leg, call)[leaver])


def test_manual_commencement_rings(phones):
    ann, bob = phones("ann"), phones("bob")
    call = ring(ann, "bob", headers=MANUAL)
    leg = bob.incoming().answer(180)
    assert leg.invite["Answer-Mode"] == "Manual"
    assert call.transaction.wait(180).status == 180
    leg.answer()
    assert accepted(call.finish()).response.info.called_party == bob.user
    assert_audible(leg, call)
    assert_audible(call, leg)


def test_the_callee_s_own_setting_holds_unless_the_answer_is_forced(phones):
    chief, bob = phones("chief"), phones("bob", auto_answer=True)
    bob.publish(bodies.settings(bob.client_id, "manual"), event="poc-settings")
    ring(chief, "bob").finish()
    assert bob.incoming().invite["Answer-Mode"] == "Manual"
    ring(chief, "bob", headers=FORCED).finish()
    assert bob.incoming().invite["Priv-Answer-Mode"] == "Auto"


@pytest.mark.parametrize(("status", "outcome"), [(480, (480, 110)), (486, (486, 110)),
                                                 (401, (480, 110))])
def test_declining(phones, status, outcome):
    ann, bob = phones("ann"), phones("bob")
    call = ring(ann, "bob", headers=MANUAL)
    bob.incoming().answer(status, headers={"Warning": '399 bob "110 declined"'})
    assert call.finish().response.outcome == outcome


def test_no_answer(phones):
    ann, bob = phones("ann"), phones("bob")
    call = ring(ann, "bob")
    bob.incoming().answer(180).expect("CANCEL")
    assert call.finish().response.status == 480


def test_without_floor_control_both_talk_at_once(phones):
    ann, bob = phones("ann"), phones("bob", auto_answer=True)
    call = accepted(ring(ann, "bob", floor=False).finish())
    leg = bob.incoming()
    assert call.peer.floor is None and leg.peer.floor is None
    there, back = call.talk(), leg.talk()
    assert leg.hear(there) and call.hear(back)


@pytest.mark.parametrize(("caller", "callees", "headers", "outcome"), [
    ("bob", ["ann"], None, (403, 107)),
    ("plain", ["bob"], AUTO, (403, 125)),
    ("plain", ["bob"], MANUAL, (403, 126)),
    ("ann", ["bob"], FORCED, (403, 143)),
    ("choosy", ["cat"], None, (403, 144)),
    ("ann", ["plain"], None, (403, 127)),
    ("ann", ["choosy"], None, (403, 159)),
    ("ann", [], None, (403, 145)),
    ("ann", ["ann"], None, (403, 145)),
    ("ann", ["bob", "cat"], None, (403, 145)),
    ("ann", ["away"], None, (404, None)),
    ("ann", ["nobody"], None, (404, None)),
])
def test_refusals(phones, caller, callees, headers, outcome):
    assert ring(phones(caller), *callees, headers=headers).finish().response.outcome == outcome


def test_only_the_designated_device_is_called(phones):
    desk = phones("two-radios", client_id="desk", auto_answer=True)
    portable = phones("two-radios", client_id="portable")
    call = accepted(ring(phones("ann"), "two-radios").finish())
    assert_audible(call, invited(desk))
    assert not portable.received("INVITE")


def test_an_anonymous_caller_is_not_named(phones):
    bob = phones("bob", auto_answer=True)
    accepted(ring(phones("covert"), "bob").finish())
    assert "covert" not in bob.incoming().invite.text


def test_first_to_answer(phones):
    ann, bob, cat, dan = map(phones, ("ann", "bob", "cat", "dan"))
    call = ring(ann, "bob", "cat", "dan", "away", session="first-to-answer")
    assert call.transaction.wait(183).status == 183
    declining, winner, slow = bob.incoming(), cat.incoming(), dan.incoming().answer(180)
    assert winner.invite["Priv-Answer-Mode"] == "Manual"
    declining.answer(603)
    winner.answer()
    assert call.finish().response.outcome == (200, None)
    assert call.response.info.called_party == cat.user
    slow.expect("CANCEL")
    assert_audible(call, entered(winner))


def test_first_to_answer_dismisses_a_second_answer(phones):
    ann, *callees = phones("ann"), phones("bob"), phones("cat")
    call = ring(ann, "bob", "cat", session="first-to-answer")
    legs = [phone.incoming() for phone in callees]
    with callees[0].changed, callees[1].changed:
        for leg in legs:
            leg.answer()
    chosen = accepted(call.finish()).response.info.called_party
    winner, loser = legs if chosen == callees[0].user else reversed(legs)
    assert loser.expect("BYE").info.release_reason == "not selected for call"
    assert_audible(call, winner)


def test_first_to_answer_refusals(phones):
    def outcome(call):
        return call.finish().response.outcome

    ann, bob = phones("ann"), phones("bob")
    assert outcome(ring(phones("plain"), "bob", session="first-to-answer")) == (403, 156)
    assert outcome(ring(ann, "plain", "choosy", session="first-to-answer")) == (403, 153)
    call = ring(ann, "bob", session="first-to-answer")
    bob.incoming().answer(486)
    assert outcome(call) == (480, None)


def test_release_by_the_operator(phones):
    ann, bob = phones("ann"), phones("bob", auto_answer=True)
    call = accepted(ring(ann, "bob").finish())
    settle(ann)
    (known,) = fpctl.data("show", "user", bob.user)["calls"]
    assert (known["kind"], known["state"]) == ("private", "joined")
    fpctl.text("end", "call", known["call"])
    assert_released(call, bob.incoming())


def test_release_by_silence_and_by_maximum_duration(start_lab):
    start_lab(Options(directory=DIRECTORY, control_config={
        "calls": {"private": {"hang-time": "1s", "max-duration": "3s"}}}))
    with contextlib.closing(Phones()) as phones:
        ann, bob = phones("ann"), phones("bob", auto_answer=True)
        busy, *silent = ((accepted(ring(ann, "bob", floor=floor).finish()), bob.incoming())
                         for floor in (False, False, True))
        while not ann.received("BYE", lambda each: each["Call-ID"] == busy[0].call_id):
            busy[0].talk(1)
            time.sleep(0.02)
        reasons = [{leg.expect("BYE").info.release_reason for leg in legs}
                   for legs in (busy, *silent)]
        assert reasons == [{"private-call-expiry"}, {None}, {None}]
