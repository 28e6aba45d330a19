# SPDX-License-Identifier: BSD-3-Clause
"""Chat, pre-arranged and broadcast group calls, from set-up to each kind of release."""

import pytest

from fplab.options import Options
from support import fpctl
from support import sip_bodies as bodies
from support.calls import (IMPLICIT, assert_missed, assert_released, chat, entered, invited,
                           prearranged, settle)
from support.service import entry
from support.sip import DENY, GRANTED, REQUEST, TAKEN, accepted, assert_audible
from support.sip_bodies import uri

MEMBERS = ["ann", "bob", "cat", "chief", "limited", "denied"]
NEEDS_CAT = ["ann", "bob", entry("cat", required=True)]


def group(name, kind="prearranged", members=MEMBERS, **keys):
    return entry(name, type=kind, members=members, **keys)


LAB = Options(
    directory={
        "users": [entry("ann"), entry("bob"), entry("cat", priority=3), entry("stranger"),
                  entry("chief", priority=9, allow=["broadcast", "release-call"]),
                  entry("limited", max_calls=1, max_affiliations=2),
                  entry("denied", deny=["chat-call", "prearranged-call"])],
        "groups": [
            group("chat", "chat", queueing=True), group("chat2", "chat", queueing=False),
            group("chat3", "chat"),
            group("small-chat", "chat", max_participants=2),
            group("team"), group("team2"), group("pair", max_participants=2),
            group("off", disabled=True), group("pattern", preconfigured_only=True),
            group("roles", members=[entry("ann", may_start=False), entry("bob", may_join=False),
                                    entry("cat", receive_only=True), "chief"]),
            group("proceed", members=NEEDS_CAT, required_timeout="300ms"),
            group("abandon", members=NEEDS_CAT, required_timeout="300ms",
                  required_action="abandon"),
            group("patient", members=NEEDS_CAT, required_timeout="30s",
                  required_action="abandon"),
            group("two-to-start", min_to_start=2), group("three", min_participants=3),
            group("quorum", min_affiliated=3), group("led", end_with_initiator=True),
            group("hang", hang_time="400ms"), group("brief", max_duration="1s")]},
    control_config={"calls": {"answer-timeout": "2s"}})


@pytest.fixture
def crew(phones):
    """crew("team") gives ann, bob and cat, who are affiliated and answer at once."""
    return lambda *groups: [phones(name, *groups, auto_answer=True) for name in MEMBERS[:3]]


@pytest.fixture
def running(crew):
    """running("team") gives the legs of ann, who has started the call, bob and cat."""
    def start(name):
        ann, bob, cat = crew(name)
        return accepted(prearranged(ann, name)), invited(bob), invited(cat)
    return start


def test_chat_members_join_talk_and_leave(phones):
    ann, bob, cat = phones("ann"), phones("bob", transport="TCP"), phones("cat", "chat")
    one, two = chat(ann, "chat"), chat(bob, "chat")
    assert one.response.contact.split("@")[0] == two.response.contact.split("@")[0]
    assert fpctl.data("show", "user", ann.user)["affiliations"] == [uri("chat")]
    assert_audible(one, two)
    assert_audible(two, one)
    three = chat(cat, "chat")
    assert two.bye().status == 200
    assert_missed(one, three, two)
    assert not cat.received("INVITE")


def test_implicit_request_is_granted_in_the_answer_only_at_the_start(phones):
    fmtp = IMPLICIT + ";mc_granted;mc_priority=7"
    first = chat(phones("cat"), "chat", fmtp=fmtp)
    assert first.peer.fmtp == {"mc_queueing": "", "mc_priority": "3", "mc_granted": "",
                               "mc_implicit_request": ""}
    first.expect_floor(GRANTED)
    late = chat(phones("ann"), "chat", fmtp=fmtp)
    assert "mc_granted" not in late.peer.fmtp
    late.expect_floor(TAKEN)
    assert late.hear(first.talk())


def test_the_answer_adds_no_parameter(phones):
    assert chat(phones("ann"), "chat", fmtp="").peer.fmtp == {}
    assert chat(phones("bob"), "chat2", fmtp="mc_queueing").peer.fmtp == {}


@pytest.mark.parametrize(("user", "name", "session", "outcome"), [
    ("stranger", "chat", "chat", (403, 116)),
    ("stranger", "team", "prearranged", (403, 116)),
    ("ann", "nowhere", "chat", (404, 113)),
    ("ann", "off", "prearranged", (403, 115)),
    ("ann", "pattern", "prearranged", (403, 167)),
    ("ann", "team", "chat", (404, 117)),
    ("ann", "team2", "prearranged", (403, 120)),
    ("ann", "roles", "prearranged", (403, 119)),
    ("ann", "team", "prearranged", (480, None)),
    ("ann", "chat", "adhoc", (403, 100)),
    ("denied", "chat", "chat", (403, 108)),
    ("denied", "team", "prearranged", (403, 109)),
])
def test_refusals(phones, user, name, session, outcome):
    assert phones(user, "team", "roles").call(name, session=session).response.outcome == outcome


def test_a_caller_must_be_registered(phones):
    assert phones("ann", register=False).call("chat").response.outcome == (404, 141)


def test_limits_on_calls_and_affiliations(phones):
    phone = phones("limited")
    call = chat(phone, "chat")
    assert phone.call("chat2").response.outcome == (486, 103)
    call.bye()
    chat(phone, "chat2").bye()
    assert phone.call("chat3").response.outcome == (486, 102)


def offer_codec(phone, name, codec):
    call = phone.new_call()
    kind, text = call.sdp()
    return call.start((kind, text.replace("AMR-WB/16000", codec)),
                      bodies.info(session="chat", request_uri=name)).finish()


def test_a_call_has_one_codec_and_a_refusal_leaves_no_affiliation(phones):
    ann, bob, cat = phones("ann"), phones("bob"), phones("cat")
    assert offer_codec(ann, "chat", "G729/8000").response.status == 488
    assert fpctl.data("show", "user", ann.user)["affiliations"] == []
    consoles = [accepted(offer_codec(phone, "chat", "PCMU/8000")) for phone in (ann, bob)]
    assert_audible(*consoles)
    chat(cat, "chat")
    assert_released(*consoles)
    assert offer_codec(ann, "chat", "PCMU/8000").response.status == 488


def test_a_full_call_admits_only_a_higher_priority(phones):
    first, second = chat(phones("ann"), "small-chat"), chat(phones("bob"), "small-chat")
    assert phones("limited").call("small-chat").response.outcome == (486, 122)
    chief = chat(phones("chief"), "small-chat")
    assert_released(second)
    assert_audible(chief, first)


def test_prearranged_call_invites_the_affiliated(crew, phones):
    ann, bob, cat = crew("team")
    absent = phones("chief", auto_answer=True)
    call = accepted(prearranged(ann, "team", fmtp=IMPLICIT))
    legs = invited(bob), invited(cat)
    invite = legs[0].invite
    assert (invite.info.session, invite.info.request_uri, invite.info.calling_user,
            invite.info.calling_group) == ("prearranged", bob.user, ann.user, uri("team"))
    assert invite["Answer-Mode"] == "Auto" and "isfocus" in invite["Contact"]
    assert invite.contact == call.response.contact
    call.expect_floor(GRANTED)
    burst = call.talk()
    assert all(leg.hear(burst) for leg in legs)
    call.release()
    assert not absent.received("INVITE")


def test_prearranged_call_fails_when_all_decline_or_stay_silent(phones):
    ann, bob, cat = (phones(name, "team") for name in MEMBERS[:3])
    call = ann.invite("team", session="prearranged")
    bob.incoming().answer(486)
    cat.incoming().expect("CANCEL")
    assert call.finish().response.status == 480


def test_the_participant_limit_cuts_the_invitations(crew):
    ann, bob, cat = crew("pair")
    assert prearranged(ann, "pair").response.outcome == (200, 122)
    assert len(bob.received("INVITE") + cat.received("INVITE")) == 1


def test_members_have_roles(phones):
    bob, cat = phones("bob", "roles"), phones("cat", "roles", auto_answer=True)
    call = accepted(prearranged(phones("chief", "roles"), "roles"))
    listener = invited(cat)
    assert prearranged(bob, "roles").response.outcome == (403, 121)
    listener.press(DENY)
    assert_audible(call, listener)


def test_joining_a_running_call(running):
    one, two, three = running("team")
    assert three.bye().status == 200
    again = prearranged(three.phone, "team")
    assert again.response.outcome == (200, 123)
    assert_audible(again, one, two)


def test_late_entry_hears_who_is_talking(running, phones):
    one, *_ = running("team")
    one.press()
    late = phones("chief", "team", auto_answer=True).incoming()
    assert one.phone.user.encode() in late.expect_floor(TAKEN)
    assert late.hear(one.talk())


def test_rejoining_replaces_the_lost_leg_until_the_call_is_over(running):
    one, two, three = running("team")
    identity = one.response.contact
    again = accepted(two.phone.call(None, session=None, target=identity))
    assert_released(two)
    assert_audible(one, again, three)
    one.bye()
    three.bye()
    assert_released(again)
    assert two.phone.call(None, session=None, target=identity).response.outcome == (404, 137)


def test_two_members_call_at_once(phones):
    ann, bob = phones("ann", "team"), phones("bob", "team")
    first = ann.invite("team", session="prearranged")
    ringing = bob.incoming()
    second = accepted(prearranged(bob, "team"))
    ringing.expect("CANCEL")
    assert_audible(accepted(first.finish()), second)


def test_deaffiliating_or_logging_off_leaves_the_call(running, phones):
    one, two, three = running("team")
    four = invited(phones("chief", "team", auto_answer=True))
    two.phone.affiliate()
    three.phone.register(expires=0)
    assert_released(two, three)
    assert_missed(one, four, two)


def test_acknowledged_setup_waits_for_required_members(phones):
    ann, bob = phones("ann", "patient"), phones("bob", "patient", auto_answer=True)
    cat = phones("cat", "patient")
    call = ann.invite("patient", session="prearranged")
    early, required = invited(bob), cat.incoming()
    settle(ann)
    assert all(response.status < 200 for response in call.transaction.responses)
    required.answer()
    assert call.finish().response.outcome == (200, None)
    assert_audible(call, early, required)


def test_acknowledged_setup_proceeds_and_names_the_absent(phones):
    ann, bob = phones("ann", "proceed"), phones("bob", "proceed", auto_answer=True)
    cat = phones("cat", "proceed")
    call = prearranged(ann, "proceed")
    assert call.response.outcome == (200, 111)
    absent = call.expect("INFO").xml(bodies.INFO).iter("non-acknowledged-user")
    assert ["".join(each.itertext()) for each in absent] == [cat.user]
    assert_audible(call, invited(bob))


def test_acknowledged_setup_abandons(phones):
    ann, bob = phones("ann", "abandon"), phones("bob", "abandon", auto_answer=True)
    cat = phones("cat", "abandon")
    assert prearranged(ann, "abandon").response.outcome == (480, 112)
    assert_released(bob.incoming())
    cat.incoming().expect("CANCEL")


def test_the_refusal_of_a_required_member_is_passed_on(phones):
    cat = phones("cat", "patient")
    call = phones("ann", "patient").invite("patient", session="prearranged")
    cat.incoming().answer(486)
    assert call.finish().response.outcome == (486, 112)


def test_too_few_accept(phones):
    ann, bob = phones("ann", "two-to-start"), phones("bob", "two-to-start", auto_answer=True)
    cat = phones("cat", "two-to-start")
    call = ann.invite("two-to-start", session="prearranged")
    leg = invited(bob)
    cat.incoming().answer(480)
    assert call.finish().response.status == 480
    assert_released(leg)


def test_release_when_the_second_last_leaves(running):
    one, two, three = running("team")
    one.bye()
    assert_audible(two, three)
    two.bye()
    assert_released(three)


def test_release_when_the_last_leaves_a_chat(phones):
    ann = phones("ann")
    first = chat(ann, "chat")
    first.bye()
    settle(ann)
    assert chat(ann, "chat").response.contact != first.response.contact


def test_release_when_the_initiator_leaves(running):
    one, *others = running("led")
    one.bye()
    assert_released(*others)


def test_release_below_the_least_number_of_participants(running):
    *others, three = running("three")
    three.bye()
    assert_released(*others)


def test_too_few_affiliated_members_end_a_call_and_prevent_one(running):
    one, two, three = running("quorum")
    three.phone.affiliate()
    assert_released(one, two, three)
    assert "affiliated" in prearranged(one.phone, "quorum").response["Warning"]


@pytest.mark.parametrize("name", ["hang", "brief"])
def test_release_by_hang_time_and_by_maximum_duration(running, name):
    assert_released(*running(name))


def test_release_by_an_authorised_user(running, phones):
    legs = running("team")
    wish = {"request_uri": "team", "request_type": "group-call-release"}
    chief = phones("chief")
    assert legs[1].phone.message(**wish).outcome == (403, 100)
    assert_audible(*legs)
    assert chief.message(**wish).status == 200
    for leg in legs:
        assert leg.expect("BYE").info.release_reason == "administrator-action"
    assert chief.message(**wish).outcome == (404, 137)


def test_release_by_an_authorised_user_who_leaves(phones):
    one, two, three, chief = (chat(phones(name), "chat") for name in MEMBERS[:4])
    wish = bodies.info(release_reason="administrator-action")
    one.bye(wish)
    assert_audible(two, three)
    chief.bye(wish)
    assert_released(two, three)


def test_release_by_the_operator(running):
    legs = running("team")
    assert fpctl.data("end", "call", "team@example.org")["participants"] == 3
    assert_released(*legs)
    assert "no call" in fpctl.failure("end", "call", uri("team"))


def test_broadcast_ends_with_its_transmission(phones):
    ann, chief = phones("ann", "team", auto_answer=True), phones("chief", "team")
    assert prearranged(ann, "team", broadcast=True).response.outcome == (403, 119)
    call = accepted(prearranged(chief, "team", broadcast=True))
    leg = invited(ann)
    assert leg.invite.info.broadcast
    leg.send_floor(REQUEST)
    leg.expect_floor(DENY)
    assert_audible(call, leg)
    assert_released(call, leg)


def test_broadcast_to_several_groups_leaves_their_calls_alone(phones):
    ann, bob = phones("ann", "team", auto_answer=True), phones("bob", auto_answer=True)
    chatting = chat(bob, "chat"), chat(phones("cat"), "chat")
    chief = phones("chief")
    refused = prearranged(chief, None, bodies.recipients("team", "proceed"), broadcast=True)
    assert refused.response.outcome == (403, 116)
    call = accepted(prearranged(chief, None, bodies.recipients("team", "chat"), broadcast=True))
    legs = invited(ann), invited(bob)
    assert_audible(call, *legs)
    assert_released(call, *legs)
    assert_audible(*map(entered, chatting))


def test_broadcast_to_a_list_of_users(phones):
    ann, bob = phones("ann", auto_answer=True), phones("bob", auto_answer=True)
    users = bodies.recipients("ann", "bob")
    assert prearranged(phones("cat"), None, users, broadcast=True).response.outcome == (403, 119)
    call = accepted(prearranged(phones("chief"), None, users, broadcast=True))
    legs = invited(ann), invited(bob)
    legs[0].press(DENY)
    assert_audible(call, *legs)
    assert_released(call, *legs)
