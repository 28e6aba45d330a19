# SPDX-License-Identifier: BSD-3-Clause
"""SIP itself: retransmission, CANCEL, glare, changes of session, timers, routes and overload."""

import os
import re
import signal
import time

import pytest

from fplab.options import Options
from fplab.system import wait_for
from support import fpctl
from support import sip_bodies as bodies
from support.calls import assert_missed, assert_released, chat, entered, invited, ring
from support.service import entry, fetch
from support.sip import PATIENCE, SERVER, Phone, accepted, assert_audible, bound_socket

MEMBERS = ["ann", "bob", "cat"]
DIRECTORY = {"users": [entry(name, allow=["private-call", "emergency"]) for name in MEMBERS],
             "groups": [entry("chat", type="chat", members=MEMBERS),
                        entry("team", type="prearranged", members=MEMBERS)]}
LAB = Options(directory=DIRECTORY,
              control_config={"sip": {"t1": "40ms", "min-session-expires": "2s"}})
CHAT = bodies.info(session="chat", request_uri="chat")


@pytest.fixture
def pair(phones):
    return chat(phones("ann"), "chat"), chat(phones("bob"), "chat")


def finals(transaction):
    return [each for each in transaction.responses if each.status >= 200]


def test_a_repeated_invite_makes_one_call_and_its_answer_repeats_until_the_ack(phones):
    ann, other = phones("ann"), chat(phones("bob"), "chat")
    call = ann.invite("chat")
    ann.send(call.transaction.data)
    ann.wait(lambda: len(finals(call.transaction)) >= 3, "the answer again")
    assert len({each.text for each in finals(call.transaction)}) == 1
    assert_audible(accepted(call.finish()), other)


def test_a_call_that_is_never_acknowledged_is_ended(phones):
    ann = phones("ann")
    assert ann.invite("chat").expect("BYE")


def test_a_repeated_answer_is_acknowledged_again(phones):
    ann, bob = phones("ann"), phones("bob", auto_answer=True)
    call = accepted(ring(ann, "bob").finish())
    leg = bob.incoming()
    del bob.served[leg.expect("ACK").key]
    bob.send(leg.invite.reply)
    leg.expect("ACK")
    assert_audible(call, leg)


def test_a_callee_that_has_vanished(phones):
    ann, bob = phones("ann"), phones("bob")
    bob.close()
    assert ring(ann, "bob").finish().response.status == 480
    with Phone("bob", client_id=bob.client_id) as again:
        again.register(expires=0)


def test_a_member_who_returns_to_coverage_is_invited_and_one_who_declined_is_not(phones):
    ann, bob = phones("ann", "team"), phones("bob", "team", auto_answer=True)
    cat, declining = phones("cat", "team"), phones("cat", "team")
    cat.close()
    call = accepted(ann.call("team", session="prearranged"))
    declining.incoming().answer(603)
    wait_for(lambda: not fpctl.data("show", "user", cat.user)["calls"], "the invitation to fail")
    declining.register()
    back = phones("cat", client_id=cat.client_id, auto_answer=True)
    assert_audible(call, invited(bob), invited(back))
    assert not declining.received("INVITE")


def test_cancel(phones):
    ann, bob = phones("ann"), phones("bob")
    call = ring(ann, "bob")
    leg = bob.incoming().answer(180)
    call.transaction.wait(180)
    assert call.cancel().status == 200
    assert call.finish().response.status == 487
    leg.expect("CANCEL")


def test_an_answer_that_crosses_the_cancel_gets_bye(phones):
    ann, bob = phones("ann"), phones("bob")
    call = ring(ann, "bob")
    leg = bob.incoming().answer(180)
    leg.peer = leg.invite.sdp  # which stops the phone from answering the CANCEL with 487
    call.cancel()
    leg.expect("CANCEL")
    assert_released(leg.answer().acknowledged())


def test_glare_is_refused_and_then_tried_again(phones):
    ann, bob = phones("ann"), phones("bob")
    call = ring(ann, "bob")
    leg = bob.incoming().answer()
    accepted(call.finish())
    del ann.calls[call.call_id]  # so that the phone leaves the next re-INVITE pending
    leg.reinvite(emergency=True)
    pending = call.expect("INVITE")
    stray, ann.calls[call.call_id] = ann.calls[call.call_id], call
    stray.rtp.close()
    stray.control.close()
    assert call.reinvite().status == 491
    ann.respond(pending, 491)
    assert call.expect("INVITE").info.emergency
    assert_audible(leg, call)


@pytest.mark.parametrize("method", ["INVITE", "UPDATE"])
def test_moving_the_media(pair, method):
    one, two = pair
    with two.rtp:
        two.rtp = bound_socket(two.phone.address)
        offer = two.sdp(version=2)
        response = two.reinvite(offer) if method == "INVITE" else two.request(method, offer)
    assert response.status == 200 and response.sdp.audio == two.peer.audio
    assert_audible(one, two)


def test_a_bad_offer_leaves_the_session_as_it_was(pair):
    one, two = pair
    good = two.own_sdp
    unusable_pair = ("m=audio 4000 RTP/AVP 0\r\nc=IN IP4 224.0.0.9\r\n"
                     "m=application 4002 udp MCPTT\r\n")
    assert two.reinvite((bodies.SDP, good[1].replace("AMR-WB", "G729"))).status == 488
    assert two.request("UPDATE", bodies.sdp("224.0.0.9", 4000, 4002)).status == 488
    assert two.reinvite((bodies.SDP, good[1] + unusable_pair)).status == 488
    assert_audible(one, two)
    assert two.reinvite(good).status == 200


def test_hold_and_resume(pair, phones):
    one, two = pair
    three = chat(phones("cat"), "chat")
    held = two.reinvite(two.sdp(version=2, audio_lines=["a=inactive"]))
    assert "a=inactive" in held.sdp.media[0].lines
    assert_missed(one, three, two)
    two.reinvite(two.sdp(version=3))
    assert_audible(three, two)


def test_an_invite_without_an_offer(pair):
    one, two = pair
    before = two.response.parts[bodies.SDP]
    assert two.start().finish().response.parts[bodies.SDP] == before
    assert_audible(one, two)
    assert one.phone.new_call().start(CHAT).finish().response.status == 488


def test_other_media_are_refused_in_place(phones):
    call = phones("ann").new_call()
    kind, text = call.sdp()
    call.start((kind, text.replace("m=audio", "m=video 9000 RTP/AVP 31\r\nm=audio")), CHAT)
    answer = accepted(call.finish()).peer
    assert [(each.kind, each.endpoint[1] > 0) for each in answer.media] == [
        ("video", False), ("audio", True), ("application", True)]
    assert_audible(call, chat(phones("bob"), "chat"))


def test_session_timers(phones):
    timer = {"Supported": "timer", "Session-Expires": "2"}
    brief = phones("ann").call("chat", headers={**timer, "Session-Expires": "1"}).response
    assert (brief.status, brief["Min-SE"]) == (422, "2")

    lazy = chat(phones("ann"), "chat", headers=timer)
    assert lazy.response["Session-Expires"] == "2;refresher=uac"
    assert lazy.response["Require"] == "timer"
    served = chat(phones("bob"), "chat", headers={"Session-Expires": "2"})
    assert served.response["Session-Expires"] == "2;refresher=uas"
    diligent = chat(phones("cat"), "chat", headers=timer)
    assert diligent.request("UPDATE", headers={**timer, "Session-Expires": "600"}).status == 200

    assert served.expect("INVITE").parts == served.response.parts
    assert_released(lazy)
    assert_audible(served, diligent)


def test_a_callee_may_ask_for_a_longer_session(phones):
    ann, bob = phones("ann"), phones("bob")
    call = ring(ann, "bob")
    first = bob.incoming().answer(422, headers={"Min-SE": "7200"})
    assert first.expect("INVITE")["Session-Expires"] == "7200"
    assert_audible(accepted(call.finish()), first)


def test_record_route_is_kept(phones):
    ann, proxy = phones("ann"), phones("cat", register=False)
    route = f"<sip:{proxy.host}:{proxy.port};lr>"
    call = chat(ann, "chat", headers={"Record-Route": route})
    assert call.response.all("Record-Route") == [route]
    ann.affiliate()
    bye = proxy.expect("BYE")
    assert (bye.uri, bye["Route"]) == (ann.contact, route)


def test_radios_behind_one_relay(phones):
    one, two, three = (chat(phones(name, address="198.18.1.5"), "chat") for name in MEMBERS)
    assert_audible(one, two, three)
    assert_audible(three, one, two)


def test_an_empty_info_keeps_a_dialog_alive(pair):
    assert pair[0].request("INFO").status == 200
    assert pair[0].request("INFO", bodies.info(session="chat")).outcome == (403, 100)
    assert_audible(*pair)


def test_requests_in_an_unknown_dialog(pair):
    one, _ = pair
    one.bye()
    assert one.bye().status == 481
    assert one.reinvite().status == 481


@pytest.mark.parametrize("transport", ["UDP", "TCP"])
def test_ipv6_and_ipv4_in_one_call(phones, transport):
    ann = phones("ann", address="2001:2:0:1::7", transport=transport, auto_answer=True)
    bob = phones("bob", transport=transport, auto_answer=True)
    for caller, callee in (ann, bob), (bob, ann):
        call = accepted(ring(caller, callee.user).finish())
        leg = invited(callee)
        assert_audible(call, leg)
        assert_audible(leg, entered(call))
        call.bye()
        assert_released(leg.acknowledged())
    ann.auto_answer = False
    call = ring(bob, "ann")
    leg = ann.incoming()
    call.cancel()
    assert leg.expect("CANCEL") and leg.acknowledged()


@pytest.mark.parametrize("limit", [{"max-dialogs": 2}, {"max-rate": 4}])
def test_overload_lets_emergencies_in(start_lab, limit):
    start_lab(Options(directory=DIRECTORY, control_config={"sip": limit}))
    with Phone("ann") as ann, Phone("bob") as bob:
        ann.register()
        bob.register()
        listener = chat(bob, "chat")
        bob.new_call().start(listener.own_sdp).finish()  # a second dialog
        flood = [ann.invite("nowhere") for _ in range(20)]
        urgent = ann.invite("chat", emergency=True)
        refused = [call.finish().response for call in flood][-1]
        assert refused.status == 503 and 1 <= int(refused["Retry-After"]) <= 5
        assert_audible(accepted(urgent.finish()), listener)
        assert listener.bye().status == 200


def test_a_server_that_stays_behind_sheds_all_but_emergencies(start_lab):
    lab = start_lab(Options(directory=DIRECTORY, control_config={"sip": {"max-delay": "100ms"}}))

    def delayed(*wishes):
        """The statuses of INVITEs that have lain unread for longer than max-delay."""
        os.kill(lab.control.pid, signal.SIGSTOP)
        calls = [ann.invite("chat", **wish) for wish in wishes]
        time.sleep(0.3)
        os.kill(lab.control.pid, signal.SIGCONT)
        return [call.finish().response.status for call in calls]

    with Phone("ann") as ann:
        ann.register()
        assert delayed({}) == [200]
        assert delayed({}, {"emergency": True}) == [503, 200]


def register_crowd(sock, names):
    """Registers many users at one socket, a few at a time."""
    host = "%s:%d" % sock.getsockname()
    for first in range(0, len(names), 50):
        batch = names[first:first + 50]
        for name in batch:
            sock.sendto(f"REGISTER sip:example.org SIP/2.0\r\n"
                        f"Via: SIP/2.0/UDP {host};branch=z9hG4bK{name}\r\n"
                        f"From: <{bodies.uri(name)}>;tag=1\r\nTo: <{bodies.uri(name)}>\r\n"
                        f"Call-ID: {name}\r\nCSeq: 1 REGISTER\r\n"
                        f"Contact: <sip:{name}@{host}>\r\n\r\n".encode(), SERVER)
        assert all(sock.recv(4096).startswith(b"SIP/2.0 200") for _ in batch)


def assert_the_roll_needs_tcp(phone, group, size):
    last = phone.subscribe(request_uri=group).expect("NOTIFY")
    assert "terminated" in last["Subscription-State"] and "TCP" in last["Warning"]
    with Phone(phone.user, transport="TCP") as console:
        assert len(fetch(console, group)) == size


def test_inviting_2000_members_does_not_stall_another_call(start_lab):
    crowd = [f"member{number}" for number in range(2000)]
    start_lab(Options(directory={
        "users": [*DIRECTORY["users"], *(entry(name, affiliate=["all"]) for name in crowd)],
        "groups": [entry("all", type="prearranged", members=["ann", *crowd])]}))
    with Phone("ann") as ann, bound_socket("198.18.1.6") as sock:
        sock.settimeout(PATIENCE)
        register_crowd(sock, [*crowd, "bob"])
        ann.register()
        ann.affiliate("all")
        assert_the_roll_needs_tcp(ann, "all", len(crowd) + 1)
        with ann.changed:
            ann.invite("all", session="prearranged")
            ring(ann, "bob")
        order = {}
        while len(order) <= len(crowd):
            order.setdefault(re.match(rb"INVITE sip:(\w+)", sock.recv(8192))[1], len(order))
        assert order[b"bob"] < len(crowd) * 0.9
