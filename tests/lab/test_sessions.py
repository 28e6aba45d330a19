# SPDX-License-Identifier: BSD-3-Clause
"""Pre-established sessions, and simultaneous calls on several dialogs or on one."""

import contextlib
import signal
import struct
from types import SimpleNamespace
from urllib.parse import quote

import pytest

from fplab.options import Options
from fplab.system import wait_for
from support import fpctl
from support import sip_bodies as bodies
from support.calls import (IMPLICIT, assert_missed, assert_released, chat, entered, invited,
                           ring, settle)
from support.service import entry
from support.sip import GRANTED, PATIENCE, accepted, assert_audible
from support.sip_bodies import uri
from support.wire import drain

CONNECT, DISCONNECT, ACKNOWLEDGE = 0, 1, 2
STREAMS, SESSION, GROUP, INVITING_USER, REASON_CODE = 0, 1, 3, 5, 6
BUSY = 1
MEMBERS = ["ann", "bob", "cat"]
LAB = Options(
    directory={
        "users": [entry(name, allow=["private-call", "emergency"]) for name in MEMBERS],
        "groups": [entry("north", type="chat", members=MEMBERS),
                   entry("south", type="chat", members=MEMBERS),
                   entry("closed", type="chat", members=["cat"]),
                   entry("secret", type="chat", members=MEMBERS, protection="hop-by-hop"),
                   entry("team", type="prearranged", members=MEMBERS)]},
    control_config={"calls": {"connect-repeat": "700ms"}})


def establish(phone, fmtp="mc_queueing"):
    session = phone.new_call()
    return accepted(session.start(session.sdp(fmtp)).finish())


def refer(session, target, /, headers=None, **info):
    """As TS 24.379 has it: the mcptt-info travels inside the URI of a resource list's entry."""
    kind, text = bodies.info(**info)
    listed = bodies.recipients(f"{uri(target)}?Content-Type={quote(kind)}&body={quote(text)}")
    return session.request("REFER", (*listed, "Content-ID: <list@radio>"),
                           headers={"Refer-To": "<cid:list@radio>", "Refer-Sub": "false",
                                    "Require": "multiple-refer, norefersub",
                                    **(headers or {})})


def notice(leg, subtype, reason=0):
    """Skips to a Connect or Disconnect, and acknowledges it unless `reason` is None."""
    leg.control.settimeout(PATIENCE)
    packet = b""
    while packet[8:12] != b"MCPC" or packet[0] & 0x0F != subtype:
        packet = leg.control.recv(2048)
    fields, rest = {}, packet[12:]
    while rest:
        fields[rest[0]] = rest[2:2 + rest[1]]
        rest = rest[(rest[1] + 5) // 4 * 4:]
    if reason is not None:
        leg.control.sendto(struct.pack("!BBHI4sBBH", 0x80 | ACKNOWLEDGE, 204, 3, leg.ssrc, b"MCPC",
                                       REASON_CODE, 2, reason), leg.peer.floor)
    return SimpleNamespace(fields=fields, identity=fields[SESSION][1:].decode(),
                           ssrc=int.from_bytes(packet[4:8]))


def leave(session, identity):
    return session.request("REFER", headers={"Refer-To": f"<{identity};method=BYE>"})


def await_delivery(phone, group, delivery):
    wait_for(lambda: any(each["group"] == uri(group) and each["delivery"] == delivery
                         for each in fpctl.data("show", "user", phone.user)["participants"]),
             f"{group} to become {delivery}")


def test_one_session_serves_call_after_call(phones):
    session, bob = establish(phones("ann")), phones("bob")
    assert "norefersub" in session.response["Supported"]
    stays = chat(phones("cat"), "north")
    for group in "north", "south":
        other = chat(bob, group)
        response = refer(session, group, session="chat")
        assert (response.status, response["Refer-Sub"]) == (200, "false")
        connect = notice(session, CONNECT)
        assert connect.fields[GROUP].decode() == uri(group)
        assert connect.fields[STREAMS] == bytes([1, 2])
        assert connect.identity == other.response.contact
        assert_audible(entered(session), other)
        assert leave(session, connect.identity).status == 200
        notice(session, DISCONNECT)
        if group == "north":
            assert_missed(other, stays, session)
    assert not session.phone.received("NOTIFY")


def test_a_session_outlasts_restarts_idle_or_in_a_call(lab, phones):
    session, other = establish(phones("ann")), chat(phones("bob"), "north")
    lab.control.kill()
    assert refer(session, "north", session="chat").status == 200
    lab.control.stop(signal.SIGKILL)
    drain(session.control)
    lab.control.start()
    connect = notice(session, CONNECT)
    assert_audible(session, other)
    settle(session.phone)
    lab.control.kill()
    assert_audible(other, session)
    assert leave(session, connect.identity).status == 200
    notice(session, DISCONNECT)


def test_refer_outside_the_dialog_starts_a_prearranged_call(phones):
    ann, bob = phones("ann", "team"), phones("bob", "team", auto_answer=True)
    session = establish(ann, IMPLICIT)
    wish = {"target": session.target, "headers": {"Refer-To": f"<{uri('team')}>"}}
    assert bob.request("REFER", **wish).status == 481
    assert ann.request("REFER", bodies.info(session="prearranged"), **wish).status == 200
    leg = invited(bob)
    notice(session, CONNECT)
    session.expect_floor(GRANTED)
    assert leg.hear(session.talk())
    session.bye()
    assert_released(leg)


def test_refusals_leave_the_session_usable(phones):
    ann = phones("ann", "team")
    session = establish(ann)
    assert refer(session, "closed", session="chat").outcome == (403, 116)
    assert refer(session, "secret", session="chat").status == 488
    assert session.request("REFER", headers={"Refer-To": "<cid:none>"}).status == 400
    assert leave(session, uri("north")).outcome == (404, 137)
    assert refer(session, "team", session="prearranged").status == 200
    notice(session, DISCONNECT)
    assert refer(session, "north", session="chat").status == 200
    assert refer(session, "south", session="chat").status == 488
    assert refer(chat(ann, "south"), "north", session="chat").outcome == (403, 100)


def test_an_incoming_call_needs_no_sip(phones):
    ann, bob = phones("ann", "team"), phones("bob", "team")
    session = establish(bob)
    for call in (lambda: ann.invite("team", session="prearranged"), lambda: ring(ann, "bob")):
        call = call()
        assert notice(session, CONNECT).fields[INVITING_USER].decode() == ann.user
        assert_audible(accepted(call.finish()), session)
        call.bye()
        notice(session, DISCONNECT)
    assert not bob.received("INVITE")


def test_a_manual_answer_still_rings(phones):
    ann, bob = phones("ann"), phones("bob", auto_answer=True)
    establish(bob)
    call = accepted(ring(ann, "bob", headers={"Answer-Mode": "Manual"}).finish())
    assert_audible(call, invited(bob))


def test_connect_is_refused(phones):
    ann, session = phones("ann"), establish(phones("bob"))
    call = ring(ann, "bob")
    notice(session, CONNECT, BUSY)
    assert call.finish().response.status == 486
    notice(session, DISCONNECT)


def test_connect_is_repeated_in_vain_and_a_forgotten_session_ends(phones):
    ann, bob = phones("ann"), phones("bob")
    session = bob.calls.pop(establish(bob).call_id)
    call = ring(ann, "bob")
    for _ in range(3):
        notice(session, CONNECT, None)
    assert call.finish().response.status == 480
    bob.respond(session.expect("INVITE"), 481)
    bob.expect("BYE")
    call = ring(ann, "bob")
    leg = bob.incoming().answer()
    assert_audible(accepted(call.finish()), leg)


def test_an_emergency_on_a_session(phones):
    session, other = establish(phones("ann")), chat(phones("bob"), "north")
    refer(session, "north", session="chat")
    notice(session, CONNECT)
    entered(session)
    assert session.reinvite(request_uri="north", emergency=True).status == 200
    assert other.expect("INVITE").info.emergency
    assert_audible(session, other)
    fpctl.text("cancel", "emergency", uri("north"))
    session.phone.expect("MESSAGE", lambda each: each.info.emergency is False)


def assert_both_heard(north, south):
    """Each argument is (talker, listener); the two bursts overlap."""
    for talker, _ in north, south:
        talker.press()
    bursts = [talker.talk() for talker, _ in (north, south)]
    assert north[1].hear(bursts[0]) and south[1].hear(bursts[1])


def assert_south_gives_way(north, south):
    phone = south[1].phone
    await_delivery(phone, "south", "held")
    missed = south[0].talk()
    assert north[1].hear(north[0].talk()) and not south[1].hear(missed[:1], timeout=0.1)
    north[0].release()
    await_delivery(phone, "south", "unicast")
    assert south[1].hear(south[0].talk())


def test_simultaneous_calls_on_separate_dialogs(phones):
    ann = phones("ann")
    north = chat(phones("bob"), "north"), chat(ann, "north")
    south = chat(phones("cat"), "south"), chat(ann, "south")
    assert_both_heard(north, south)
    assert north[1].reinvite(headers={"Priority": "urgent"}).status == 200
    assert_south_gives_way(north, south)


def test_an_emergency_is_heard_whatever_the_priority(phones):
    ann = phones("ann")
    north = chat(phones("bob"), "north"), chat(ann, "north", headers={"Priority": "urgent"})
    south = chat(phones("cat"), "south", emergency=True), chat(ann, "south")
    with contextlib.ExitStack() as stack:
        stack.callback(fpctl.text, "cancel", "emergency", uri("south"))
        assert_both_heard(north, south)
        await_delivery(ann, "south", "unicast")


def add_pair(session, second):
    """An offer with the media lines of both."""
    kind, text = session.sdp()
    more = second.sdp("mc_floor_ssrc=4711")[1]
    session.own_sdp = kind, text + more[more.index("m=audio"):]
    return session.own_sdp


@pytest.mark.parametrize("when", ["at set-up", "later"])
def test_simultaneous_calls_on_one_dialog(phones, when):
    ann = phones("ann")
    second = ann.new_call()
    if when == "later":
        first = chat(ann, "north")
        assert first.reinvite(add_pair(first, second)).status == 200
    else:
        first = ann.new_call()
        accepted(first.start(add_pair(first, second),
                             bodies.info(session="chat", request_uri="north")).finish())
    second.peer = SimpleNamespace(audio=first.peer.media[2].endpoint,
                                  floor=first.peer.media[3].endpoint)
    assert refer(first, "south", session="chat").status == 200
    connect = notice(second, CONNECT)
    assert (connect.fields[STREAMS], connect.ssrc) == (bytes([3, 4]), 4711)
    north = chat(phones("bob"), "north"), first
    south = chat(phones("cat"), "south"), entered(second)
    assert_both_heard(north, south)
    assert refer(first, "south", headers={"Priority": "non-urgent"}).status == 200
    assert_south_gives_way(north, south)

    fpctl.text("end", "call", uri("north"))
    notice(first, DISCONNECT)
    assert second.hear(south[0].talk())
    settle(ann)
    assert not ann.received("BYE")
