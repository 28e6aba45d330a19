# SPDX-License-Identifier: BSD-3-Clause
"""Functional aliases: TS 24.379 clause 9A, and the calls of TS 23.379 that name one."""

import pytest

from fplab.options import Options
from support import sip_bodies as bodies
from support.service import aliases_of, entry, expect_status, fetch, groups_of
from support.sip import DENY, TAKEN, accepted, assert_audible, uri
from support.wire import Floor

CREW = ["ann", "bob", "eve", "chief", "shy"]
LAB = Options(directory={
    "users": [*(entry(name, allow=["private-call"]) for name in ("ann", "bob", "eve", "caller")),
              entry("chief", allow=["take-over-alias", "broadcast", "private-call", "emergency"]),
              entry("shy", hide_location=True)],
    "groups": [entry("chat", type="chat", members=CREW),
               entry("command", members=["caller", "medic", "driver"])],
    "aliases": [entry("medic", users=CREW), entry("newest", users=CREW, policy="latest"),
                entry("nearest", users=CREW, policy="nearest"),
                entry("driver", users=CREW, max_holders=1),
                entry("relief", users=CREW, max_holders=1, take_over=True),
                entry("ex-directory", users=CREW, callers=["eve", "relief"])],
})


@pytest.fixture
def holder(phones):
    def make(user, *aliases, point=None):
        phone = phones(user, auto_answer=True)
        assert phone.activate(*aliases).status == 200
        assert not point or phone.message(bodies.location(point=point)).status == 200
        return phone

    return make


def ask_for(phone, alias):
    call = phone.call(None, bodies.recipients(alias), session="private", call_to_alias=True)
    return call.response


def test_activation_is_notified_and_is_the_whole_set(phones):
    ann = phones("ann", "chat")
    status = ann.subscribe(request_uri="ann", request_type=bodies.ALIAS_STATUS)
    ann.activate("medic", "driver")
    expect_status(status, {ann.client_id: {"medic": "activated", "driver": "activated"}})
    ann.activate("driver")
    expect_status(status, {ann.client_id: {"driver": "activated"}})
    ann.activate()
    assert (aliases_of(ann), groups_of(ann)) == (set(), {"chat"})


@pytest.mark.parametrize("user, alias", [("caller", "medic"), ("ann", "unknown")])
def test_a_refused_activation_changes_nothing(phones, user, alias):
    phone = phones(user)
    assert phone.activate("newest", alias).outcome == (403, 201)
    assert aliases_of(phone) == set()


def test_the_holders_of_an_alias_can_be_listed_and_leave_with_their_device(phones, holder):
    ann, _ = holder("ann", "medic"), holder("bob", "medic")
    assert fetch(ann, "medic") == {"ann": {"ann": "activated"}, "bob": {"bob": "activated"}}
    assert phones("caller").subscribe(request_uri="medic").response.status == 403
    ann.register(expires=0)
    assert fetch(phones("eve"), "medic") == {"bob": {"bob": "activated"}}


@pytest.mark.parametrize("user, alias", [("chief", "driver"), ("bob", "relief")])
def test_take_over_is_offered_and_then_done(phones, holder, user, alias):
    ann, other = holder("ann", alias), phones(user)
    status = other.subscribe(request_type=bodies.ALIAS_STATUS)
    assert other.activate(alias).status == 403
    expect_status(status, {other.client_id: {alias: "take-over-possible"}})
    assert aliases_of(ann) == {alias}
    assert other.activate(alias, take_over=True).status == 200
    assert (aliases_of(ann), aliases_of(other)) == (set(), {alias})


def test_take_over_needs_the_right(phones, holder):
    ann = holder("ann", "driver")
    assert phones("bob").activate("driver", take_over=True).outcome == (403, 201)
    assert aliases_of(ann) == {"driver"}


def test_a_talker_shows_an_alias_only_while_it_holds_it(phones, holder):
    listener = accepted(phones("bob").call("chat"))
    ann = holder("ann", "medic")
    talker = accepted(ann.call("chat", alias="medic"))
    pretender = accepted(phones("eve").call("chat", alias="medic"))

    def shown(call):
        assert_audible(call, listener)
        return Floor.decode(listener.expect_floor(TAKEN)).alias

    assert shown(talker) == uri("medic")
    assert shown(pretender) is None
    ann.activate()
    assert shown(talker) is None


@pytest.mark.parametrize("user, shown", [("ann", "06400000200000"), ("shy", None)])
def test_a_talkers_location_is_shown_unless_it_is_private(phones, holder, user, shown):
    listener = accepted(phones("bob").call("chat"))
    talker = accepted(holder(user, "medic").call("chat", bodies.location(point=(45, 45)),
                                                 alias="medic"))
    assert_audible(talker, listener)
    location = Floor.decode(listener.expect_floor(TAKEN)).location
    assert (location and location.hex()) == shown


def test_a_group_call_to_an_alias_reaches_its_holders(phones, holder):
    caller, ann, bob = phones("caller"), holder("ann", "medic"), holder("bob", "medic")
    talker = accepted(caller.call("medic", session="prearranged"))
    first, second = ann.incoming().joined(), bob.incoming().joined()
    assert first.invite.info.called_alias == uri("medic")
    late = holder("eve", "medic").incoming().joined()
    assert_audible(talker, first, second, late)
    ann.activate()
    first.expect("BYE")


def test_a_broadcast_to_an_alias(phones, holder):
    ann = holder("ann", "medic")
    wish = {"session": "prearranged", "broadcast": True}
    assert phones("caller").call("medic", **wish).response.outcome == (403, 119)
    talker = accepted(phones("chief").call("medic", **wish))
    leg = ann.incoming().joined()
    leg.press(DENY)
    assert_audible(talker, leg)
    leg.expect("BYE")


def test_a_group_call_to_an_alias_is_refused(phones, holder):
    caller = phones("caller")
    assert caller.call("medic", session="prearranged").response.status == 480
    holder("ann", "ex-directory")
    assert caller.call("ex-directory", session="prearranged").response.status == 403


def test_a_group_of_aliases_follows_their_holders(phones, holder):
    ann, bob = holder("ann", "medic"), holder("bob", "driver")
    talker = accepted(phones("caller", "command").call("command", session="prearranged"))
    medic, driver = ann.incoming().joined(), bob.incoming().joined()
    assert_audible(driver, talker, medic)
    assert phones("eve").call("command", session="prearranged").response.outcome == (403, 116)

    chief = phones("chief", auto_answer=True)
    assert chief.activate("driver", take_over=True).status == 200
    driver.expect("BYE")
    assert_audible(talker, medic, chief.incoming().joined())


@pytest.mark.parametrize("alias, chosen", [("medic", "ann"), ("newest", "eve"), ("nearest", "bob")])
def test_a_private_call_to_an_alias_goes_to_the_holder_of_its_policy(phones, holder, alias, chosen):
    holders = {name: holder(name, alias, point=point) for name, point in (
        ("ann", (-17, 178)), ("bob", (-17, -179.9)), ("eve", (17, 179.9)))}
    caller = phones("caller")
    caller.message(bodies.location(point=(-17, 179.9)))
    redirection = ask_for(caller, alias)
    assert (redirection.status, redirection.info.request_uri) == (300, uri(chosen))

    talker = accepted(caller.call(None, bodies.recipients(chosen), session="private",
                                  called_alias=alias))
    leg = holders[chosen].incoming().joined()
    assert leg.invite.info.called_alias == uri(alias)
    assert_audible(talker, leg)


def test_an_emergency_private_call_from_one_alias_to_another(holder):
    chief, ann = holder("chief", "driver"), holder("ann", "medic")
    talker = accepted(chief.call(None, bodies.recipients("medic"), session="private",
                                 alias="driver", emergency=True))
    leg = ann.incoming().joined()
    told = leg.invite.info
    assert (told.emergency, told.alias, told.called_alias) == (True, uri("driver"), uri("medic"))
    assert talker.response.info.called_party == ann.user
    assert_audible(talker, leg)


def test_a_private_call_to_an_alias_is_refused(phones, holder):
    ann = holder("ann", "medic", "ex-directory")
    assert ask_for(ann, "medic").outcome == (403, 145)
    assert ask_for(phones("caller"), "ex-directory").status == 403
    for allowed in phones("eve"), holder("bob", "relief"):
        assert ask_for(allowed, "ex-directory").status == 300


def test_first_to_answer_rings_every_holder(phones):
    ann, bob = phones("ann"), phones("bob")
    for phone in ann, bob:
        phone.activate("medic")
    call = phones("caller").invite(None, bodies.recipients("medic"), session="first-to-answer",
                                   call_to_alias=True)
    slow = ann.incoming()
    quick = bob.incoming().answer().joined()
    assert accepted(call.finish()).response.info.called_party == bob.user
    slow.expect("CANCEL")
    assert_audible(call, quick)
