# SPDX-License-Identifier: BSD-3-Clause
"""Emergency and imminent peril calls, and emergency alerts."""

import socket

import pytest

from fplab.options import Options
from support import fpctl
from support import sip_bodies as bodies
from support.calls import IMPLICIT, chat, dataplane_call, invited, prearranged, ring, settle
from support.service import entry
from support.sip import GRANTED, QUEUED, REVOKE, SERVICE, accepted, assert_audible
from support.sip_bodies import uri

ALL = ["private-call", "emergency", "imminent-peril", "alert"]
MEMBERS = ["ann", "bob", "cat", "quiet", "chief"]
HERE = {"cell": "001-01-0000002", "point": (48.87, 2.3)}
LAB = Options(
    directory={
        "users": [entry("ann", allow=ALL, organisation="Fire & Rescue"), entry("bob", allow=ALL),
                  entry("cat", priority=8, allow=["private-call"]), entry("stranger", allow=ALL),
                  entry("quiet", allow=["emergency"]),
                  entry("chief", allow=["cancel-any", "broadcast"])],
        "groups": [
            entry("team", type="prearranged", members=MEMBERS),
            entry("chat", type="chat", members=MEMBERS, queueing=True),
            entry("calm", type="chat", members=MEMBERS, allow_emergency=False,
                  allow_imminent_peril=False, allow_alert=False),
            entry("strict", type="prearranged", members=["ann", "bob", entry("cat", required=True)],
                  required_action="abandon"),
            entry("brief", type="chat", members=MEMBERS, emergency_timeout="500ms",
                  imminent_peril_timeout="500ms")],
        "aliases": [entry("medic", users=["bob"])]},
    control_config={"calls": {"resource-priority": {"imminent-peril": "mcpttq.9"}}})
STATES = pytest.mark.parametrize("state", ["emergency", "imminent_peril"])


@pytest.fixture(autouse=True)
def no_lasting_state(lab):
    yield
    for user in "ann", "bob", "quiet":
        fpctl.attempt("cancel", "emergency", uri(user))


def rank(group):
    return dataplane_call(group)["rank"].replace("-", "_")


def told(leg):
    """The mcptt-info of the next re-INVITE."""
    return leg.expect("INVITE", lambda each: bodies.INFO in each.parts).info


def news(phone):
    return phone.expect("MESSAGE", lambda each: each.info.calling_user != SERVICE)


def dscp(talker, listener):
    """The DSCP of the talker's voice, as it reaches the listener."""
    listener.rtp.setsockopt(socket.IPPROTO_IP, socket.IP_RECVTOS, 1)
    listener.rtp.settimeout(10)
    (payload,) = talker.talk(1)
    while True:
        packet, ((_, _, tos),), *_ = listener.rtp.recvmsg(2048, 64)
        if packet.endswith(payload):
            return tos[0] >> 2


@pytest.mark.parametrize(("state", "priority"), [("emergency", "mcpttp.15"),
                                                 ("imminent_peril", "mcpttq.9")])
def test_start_affiliates_the_caller_and_the_state_outlasts_the_call(phones, state, priority):
    ann, bob = phones("ann"), phones("bob", "team", auto_answer=True)
    call = accepted(prearranged(ann, "team", **{state: True}))
    leg = invited(bob)
    assert getattr(leg.invite.info, state) and leg.invite["Resource-Priority"] == priority
    assert rank("team") == state
    assert_audible(call, leg)
    call.bye()
    leg.expect("BYE")

    ann.auto_answer = True
    later = accepted(prearranged(bob, "team"))
    assert getattr(later.response.info, state) and getattr(invited(ann).invite.info, state)
    assert rank("team") == state


def test_an_emergency_in_a_chat_group_invites_its_members(phones):
    bob = phones("bob", "chat", auto_answer=True)
    call = chat(phones("ann"), "chat", emergency=True, alert=False)
    leg = invited(bob)
    assert (leg.invite.info.session, leg.invite.info.emergency) == ("chat", True)
    assert_audible(call, leg, invited(phones("cat", "chat", auto_answer=True)))


def test_an_emergency_opens_the_floor_of_a_broadcast(phones):
    ann = phones("ann", "team", auto_answer=True)
    call = accepted(prearranged(phones("chief", "team"), "team", broadcast=True))
    leg = invited(ann)
    call.press()
    leg.reinvite(leg.sdp(IMPLICIT), emergency=True)
    leg.expect_floor(GRANTED)
    assert call.hear(leg.talk())


def test_an_emergency_is_not_abandoned_for_a_required_member(phones):
    bob = phones("bob", "strict", auto_answer=True)
    call = prearranged(phones("ann"), "strict", emergency=True)
    assert call.response.outcome == (200, 111)
    assert_audible(call, invited(bob))


@STATES
def test_upgrade_takes_the_floor_and_cancel_gives_the_rank_back(phones, state):
    ann, cat = chat(phones("ann"), "chat"), chat(phones("cat"), "chat")
    outside = phones("bob", "chat", auto_answer=True)
    cat.press()
    normal = dscp(cat, ann)
    assert ann.reinvite(ann.sdp(IMPLICIT), **{state: True}).status == 200
    cat.expect_floor(REVOKE)
    ann.expect_floor(GRANTED)
    info = told(cat)
    assert getattr(info, state) and info.calling_user == ann.phone.user
    assert dscp(ann, cat) != normal
    assert invited(outside).hear(ann.talk())

    assert ann.reinvite(**{state: False}).outcome == (200, None)
    assert getattr(told(cat), state) is False
    assert rank("chat") == "normal" and dscp(ann, cat) == normal


def test_a_second_user_in_emergency_cannot_override_the_first(phones):
    ann = chat(phones("ann"), "chat", emergency=True, fmtp=IMPLICIT)
    bob = chat(phones("bob"), "chat")
    assert bob.reinvite(emergency=True).status == 200
    info = news(ann.phone).info
    assert (info.emergency, info.calling_user) == (True, bob.phone.user)
    ann.talk()
    bob.press(QUEUED)

    assert ann.reinvite(emergency=False).outcome == (200, 149)
    assert ann.expect("INFO").info.emergency is True
    assert rank("chat") == "emergency"


@STATES
def test_only_those_with_the_right_start_or_cancel(phones, state):
    ann, cat = phones("ann"), phones("cat")
    for refused in cat.call("chat", **{state: True}), ann.call("calm", **{state: True}):
        assert refused.response.status == 403 and getattr(refused.response.info, state) is False
    one, two = chat(ann, "chat"), chat(cat, "chat")
    assert two.reinvite(**{state: True}).status == 403
    assert rank("chat") == "normal"
    one.reinvite(**{state: True})
    told(two)
    settle(cat)
    refused = two.reinvite(**{state: False})
    assert refused.status == 403 and getattr(refused.info, state) is True
    assert_audible(two, one)


@STATES
def test_cancel_from_outside_any_call(phones, state):
    ann, cat = phones("ann"), phones("cat")
    chat(ann, "chat", **{state: True}).bye()
    cat.affiliate("chat")
    assert cat.message(request_uri="chat", **{state: False}).status == 403
    assert phones("chief").message(request_uri="chat", **{state: False}).status == 200
    for phone in ann, cat:
        assert getattr(news(phone).info, state) is False
    chat(cat, "chat")
    assert rank("chat") == "normal"


@STATES
def test_the_state_times_out(phones, state):
    call = chat(phones("ann"), "brief", **{state: True})
    assert getattr(told(call), state) is False
    assert rank("brief") == "normal"


def test_emergency_replaces_imminent_peril(phones):
    ann, bob = chat(phones("ann"), "chat", imminent_peril=True), chat(phones("bob"), "chat")
    bob.reinvite(emergency=True)
    assert told(ann).emergency
    settle(ann.phone)
    assert ann.reinvite(imminent_peril=True).outcome == (200, 149)
    info = ann.expect("INFO").info
    assert (info.emergency, info.imminent_peril) == (True, False)
    bob.reinvite(emergency=False)
    assert rank("chat") == "normal"


@pytest.mark.parametrize("indicators", [{"emergency": True, "imminent_peril": True},
                                        {"imminent_peril": True, "alert": True}, {"alert": True}])
def test_contradictory_indicators(phones, indicators):
    assert phones("ann").call("chat", **indicators).response.outcome == (403, 150)


def assert_alert(message, group):
    info = message.info
    assert (info.alert, info.calling_user, info.calling_group, info.organisation) == (
        True, uri("ann"), uri(group), "Fire & Rescue")
    sent = bodies.read_xml(bodies.location(**HERE)[1])
    for name in "Ecgi", "threebytes":
        assert ([each.text for each in message.xml(bodies.LOCATION).iter(name)]
                == [each.text for each in sent.iter(name)])


def test_alert_reaches_members_now_and_later_until_it_is_cancelled(phones):
    ann, bob = phones("ann"), phones("bob", "team")
    assert ann.message(bodies.location(**HERE), request_uri="team", alert=True).status == 200
    assert news(ann).info.alert_received
    assert_alert(news(bob), "team")
    cat = phones("cat", "team")
    assert_alert(news(cat), "team")
    user = fpctl.data("show", "user", ann.user)
    assert user["affiliations"] == [uri("team")] and user["emergencies"][0]["state"] == "alert"

    assert ann.message(request_uri="team", alert=False).status == 200
    assert news(bob).info.alert is False and news(cat).info.alert is False
    assert fpctl.data("show", "user", ann.user)["emergencies"] == []


def test_an_alert_gives_its_user_emergency_treatment(phones):
    ann, cat = chat(phones("ann"), "chat"), chat(phones("cat"), "chat")
    cat.press()
    ann.phone.message(request_uri="chat", alert=True)
    assert rank("chat") == "emergency"
    ann.press()
    assert cat.hear(ann.talk())
    ann.phone.message(request_uri="chat", alert=False)
    assert rank("chat") == "normal"


def test_alert_refusals_and_cancel_by_another_user(phones):
    ann, cat = phones("ann"), phones("cat", "team")
    assert cat.message(request_uri="team", alert=True).info.alert is False
    assert ann.message(request_uri="calm", alert=True).status == 403
    assert ann.message(request_uri="nowhere", alert=True).outcome == (404, 113)
    assert phones("stranger").message(request_uri="team", alert=True).outcome == (403, 120)
    ann.message(request_uri="team", alert=True)
    assert news(cat).info.alert
    cancel = {"request_uri": "team", "alert": False, "originated_by": "ann"}
    refused = cat.message(**cancel)
    assert (refused.status, refused.info.alert) == (403, True)
    assert phones("chief").message(**cancel).status == 200
    info = news(cat).info
    assert (info.alert, info.originated_by, info.calling_user) == (False, ann.user, uri("chief"))


def test_alert_with_an_emergency_call(phones):
    bob = phones("bob", "team", auto_answer=True)
    call = accepted(prearranged(phones("ann"), "team", bodies.location(**HERE), emergency=True,
                                alert=True))
    leg = invited(bob)
    assert_alert(leg.invite, "team")
    assert call.reinvite(emergency=False, alert=False).status == 200
    assert told(leg).emergency is False and news(bob).info.alert is False


def test_an_emergency_goes_ahead_without_a_forbidden_alert(phones):
    call = phones("quiet").call("chat", emergency=True, alert=True)
    assert call.response.outcome == (200, 149)
    info = call.expect("INFO").info
    assert (info.emergency, info.alert) == (True, False)


def test_alert_and_emergency_call_to_an_alias(phones):
    ann, bob = phones("ann"), phones("bob", auto_answer=True)
    bob.activate("medic")
    ann.message(bodies.location(**HERE), request_uri="medic", alert=True)
    assert_alert(news(bob), "medic")
    call = accepted(prearranged(ann, "medic", emergency=True))
    leg = invited(bob)
    assert leg.invite.info.emergency
    assert_audible(call, leg)


def test_cancel_by_the_operator(phones):
    call = chat(phones("ann"), "chat", emergency=True, alert=True)
    cancelled = fpctl.data("cancel", "emergency", "chat@example.org")["cancelled"]
    assert {each["state"] for each in cancelled} == {"emergency", "alert"}
    assert told(call).emergency is False
    assert rank("chat") == "normal"
    assert "no emergency" in fpctl.failure("cancel", "emergency", uri("chat"))


def test_emergency_private_call(phones):
    ann, cat = phones("ann"), phones("cat", auto_answer=True)
    assert ring(cat, "ann", emergency=True).finish().response.status == 403
    call = accepted(ring(ann, "cat", emergency=True, alert=True).finish())
    leg = invited(cat)
    assert leg.invite.info.emergency and leg.invite.info.alert
    leg.press()
    call.press()
    leg.expect_floor(REVOKE)
    assert leg.hear(call.talk())
    call.bye()
    leg.expect("BYE")
    assert fpctl.data("show", "user", ann.user)["emergencies"] == []


def test_private_call_upgrade_and_cancel(phones):
    ann, cat = phones("ann", auto_answer=True), phones("cat")
    call = accepted(ring(cat, "ann").finish())
    leg = invited(ann)
    assert call.reinvite(emergency=True).status == 403
    call.press()
    assert leg.reinvite(leg.sdp(IMPLICIT), emergency=True).status == 200
    info = told(call)
    assert (info.emergency, info.calling_user) == (True, ann.user)
    leg.expect_floor(GRANTED)
    assert call.hear(leg.talk())
    leg.reinvite(emergency=False)
    assert told(call).emergency is False
