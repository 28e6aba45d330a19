# SPDX-License-Identifier: BSD-3-Clause
"""Calls and floor control between whole systems.

HOST hosts the groups. HOME reaches them through a trunk, over TLS. DIRECT sends its radios' media
straight to the host, and SHY hides its users.
"""

import contextlib
import json
import subprocess
import threading

import pytest

from fplab.options import Options, merge, read_config, write_config
from fplab.system import wait_for
from support import pki, srtp
from support import sip_bodies as bodies
from support.calls import IMPLICIT, assert_released, chat, invited, prearranged, ring
from support.partners import PartnerLab, System
from support.service import entry, fetch
from support.sip import (DENY, GRANTED, IDLE, QUEUED, REQUEST, REVOKE, TAKEN, Phone, accepted,
                         assert_audible)
from support.wire import Floor, Indicator, drain

USERS = ("a", "b", "boss")
QUICK = {"t1": "1s", "t8": "200ms"}
SETTINGS = {"fire": {}, "roll": {}, "brief": {}, "talk": {"type": "chat", "override_priority": 5},
            "frail": {"type": "chat", "timers": QUICK},
            "secret": {"type": "chat", "protection": "hop-by-hop", "protect_floor": True},
            "sealed": {"protection": "end-to-end"},
            "sifted": {"type": "chat", "local_filter": True}}
FIRE, ROLL, BRIEF, TALK, FRAIL, SECRET, SEALED, SIFTED, CLOSED, LOOP, JOINT = (
    f"sip:{name}@host.example" for name in (*SETTINGS, "closed", "loop", "joint"))
RESCUE, PRIVATE = "sip:rescue@home.example", "sip:private@home.example"


def people(system, names=USERS):
    return [f"sip:{name}@{system}.example" for name in names]


def directory(system, groups):
    a, b, boss = people(system)
    return {"users": [entry(a, allow=["private-call", "emergency", "alert"]),
                      entry(b, allow=["emergency"]), entry(*people(system, ["stranger"])),
                      entry(*people(system, ["busy"]), deny=["be-called"]),
                      entry(boss, priority=9, allow=["regroup", "broadcast", "cancel-any",
                                                     "release-call"])],
            "aliases": [entry(*people(system, ["driver"]), users=[a, b])], "groups": groups}


def hosted():
    members = [*people("host"), *people("home"), *people("direct"), "sip:mcptt@shy.example"]
    own = {"roll": {"required_action": "abandon", "members": [
               *people("host"), entry("sip:a@home.example", required=True)]},
           "brief": {"end_with_initiator": True}}
    return directory("host", [
        *(entry(f"sip:{name}@host.example", **{"members": members, **settings, **own.get(name, {})})
          for name, settings in SETTINGS.items()),
        entry(CLOSED, type="chat", members=people("host")),
        entry(LOOP, type="chat", partner="home.example", members=people("host")),
        *(entry(group, partner="home.example") for group in (RESCUE, PRIVATE))])


def visiting(system, *own):
    return directory(system, [*own, *(
        entry(f"sip:{name}@host.example", partner="host.example",
              members=people(system, [*USERS, "stranger"]), **settings)
        for name, settings in {**SETTINGS, "closed": {"type": "chat"},
                               "loop": {"type": "chat"}}.items())])


HOST = System("host", 2, hosted(), {"home": {"transport": "tls", "priority": 9},
                                    "direct": {"transport": "udp"}, "shy": {"transport": "tcp"}})
HOME = System("home", 4, visiting("home", *(entry(group, type="chat", members=people("home"))
                                            for group in (RESCUE, PRIVATE))),
              {"host": {"transport": "tls", "shared-groups": [RESCUE]}})
DIRECT = System("direct", 6, visiting("direct"), {"host": {"transport": "udp", "media": "direct"}})
SHY = System("shy", 8, visiting("shy"), {"host": {"transport": "tcp", "hide-users": True}})
LAB = PartnerLab(HOST, HOME, DIRECT, SHY)


def each_of(*systems):
    return pytest.mark.parametrize("home", systems, ids=lambda system: system.name)


@pytest.fixture(autouse=True)
def nothing_is_left(lab):
    yield
    for system in lab.systems.values():
        wait_for(lambda: not system.fpctl("calls"), f"the calls of {system.name} to end")
    wait_for(lambda: not any(each["visitors"] for each in HOST.fpctl("partners")), "no visitors")


def visitors(phones, home, group, *names, **options):
    """Phones whose affiliations the host has taken."""
    made = [home.phone(phones, name, group, **options) for name in names]
    HOST.await_link(home, visitors=1 if home is SHY else len(names))
    return made


def joined(phones, system, name, group=TALK, **options):
    return chat(system.phone(phones, name), group, **options)


def talker_of(leg):
    return Floor.decode(leg.expect_floor(TAKEN)).granted_party


def assert_both_ways(one, *others):
    for talker in one, others[0]:
        assert_audible(talker, *(leg for leg in (one, *others) if leg is not talker))
        for leg in one, *others:
            if leg is not talker:
                leg.expect_floor(TAKEN)
                leg.expect_floor(IDLE)


def await_participants(system, group, count):
    wait_for(lambda: [call["participants"] for call in system.fpctl("calls")
                      if call["group"] == group] == [count], f"{count} in {system.name}'s call")


@each_of(HOME, DIRECT, SHY)
def test_calling_a_group_that_a_partner_hosts(phones, home):
    member = HOST.phone(phones, "a", FIRE, auto_answer=True)
    caller, neighbour = visitors(phones, home, FIRE, "a", "b", auto_answer=True)
    call = accepted(prearranged(caller, FIRE, fmtp=IMPLICIT))
    far, near = invited(member), invited(neighbour)
    assert far.invite.info.calling_user == (home.uri("mcptt") if home is SHY else caller.user)
    assert call.peer.audio[0] == (HOST if home is DIRECT else home).dataplane_address
    await_participants(HOST, FIRE, 3 if home is DIRECT else 2)
    call.expect_floor(GRANTED)
    burst = call.talk()
    assert far.hear(burst) and near.hear(burst)
    call.release()
    assert_audible(far, call, near)


def test_the_host_invites_the_members_of_three_partners(phones):
    members = [visitors(phones, home, FIRE, "a", auto_answer=True)[0]
               for home in (HOME, DIRECT, SHY)]
    call = accepted(prearranged(HOST.phone(phones, "a", FIRE), FIRE))
    legs = [invited(phone) for phone in members]
    assert {(leg.invite.info.calling_user, leg.invite.info.calling_group)
            for leg in legs} == {(HOST.uri("a"), FIRE)}
    await_participants(HOST, FIRE, 4)
    assert_both_ways(call, *legs)


@each_of(HOME, DIRECT)
def test_late_entry_and_leaving_follow_affiliation(phones, home):
    other = HOST.phone(phones, "b", FIRE, auto_answer=True)
    call = accepted(prearranged(HOST.phone(phones, "a", FIRE), FIRE))
    late = home.phone(phones, "a", FIRE, auto_answer=True)
    leg = invited(late)
    await_participants(HOST, FIRE, 3)
    assert_audible(call, invited(other), leg)
    late.affiliate()
    leg.expect("BYE")
    await_participants(HOST, FIRE, 2)


@each_of(HOME, DIRECT)
def test_the_host_decides_who_is_a_member(phones, home):
    stranger, member = home.phone(phones, "stranger", FIRE), home.phone(phones, "a", FIRE, CLOSED)
    for phone, granted in (stranger, set()), (member, {FIRE[4:]}):
        wait_for(lambda: set(fetch(phone, phone.user)[phone.client_id]) == granted, "a refusal")
    assert stranger.call(TALK).response.outcome == (403, 116)
    assert member.call(CLOSED).response.outcome == (403, 116)


def test_a_reload_at_the_host_expels_a_partners_user(phones):
    def reload(content):
        write_config(HOST.server.directory, content)
        HOST.fpctl("reload")

    far, kept, expelled = joined(phones, HOST, "a"), *(joined(phones, HOME, name) for name in "ab")
    HOST.await_link(HOME, visitors=2)
    reload(json.loads(json.dumps(HOST.directory).replace("sip:b@home", "sip:c@home")))
    try:
        expelled.expect("BYE")
        assert_both_ways(far, kept)
    finally:
        reload(HOST.directory)


def test_a_required_member_may_be_a_partners(phones):
    caller = HOST.phone(phones, "a", ROLL)
    HOST.phone(phones, "b", ROLL, auto_answer=True)
    assert prearranged(caller, ROLL).response.outcome == (480, 112)
    member, = visitors(phones, HOME, ROLL, "a")
    call = caller.invite(ROLL, session="prearranged")
    leg = member.incoming()
    assert all(response.status < 200 for response in call.transaction.responses)
    leg.answer()
    assert call.finish().response.outcome == (200, None)
    assert_audible(call, leg.joined())


def test_a_home_carries_on_when_the_host_has_nobody(phones):
    caller, other = visitors(phones, HOME, FIRE, "a", "b", auto_answer=True)
    call, leg = accepted(prearranged(caller, FIRE)), invited(other)
    assert_audible(call, leg)
    far = accepted(prearranged(HOST.phone(phones, "a", FIRE), FIRE))
    assert_audible(far, call, leg)
    far.bye()
    await_participants(HOME, FIRE, 2)
    assert_audible(leg, call)


def test_the_hosts_reason_for_ending_holds_at_home(phones):
    members = visitors(phones, HOME, BRIEF, "a", "b", auto_answer=True)
    call = accepted(prearranged(HOST.phone(phones, "a", BRIEF), BRIEF))
    legs = [invited(phone) for phone in members]
    call.bye()
    assert_released(*legs)


def test_both_sides_start_at_once(lab, phones):
    there, here = HOST.phone(phones, "a", FIRE), visitors(phones, HOME, FIRE, "a")[0]
    with lab.cut(HOST, HOME):
        calls = [phone.invite(FIRE, session="prearranged") for phone in (there, here)]
        for system in HOST, HOME:
            wait_for(lambda: system.fpctl("calls"), "a call on each side")
    assert_both_ways(*(accepted(call.finish()) for call in calls))


def test_one_queue_and_one_order_of_priority_span_the_systems(phones):
    far = joined(phones, HOST, "a")
    a, b = joined(phones, HOME, "a"), joined(phones, HOME, "b")
    boss = joined(phones, HOME, "boss", fmtp="mc_queueing;mc_priority=9")
    a.press()
    assert talker_of(far) == talker_of(b) == HOME.uri("a")
    for position, waiting in enumerate((far, b), 1):
        assert Floor.decode(waiting.press(QUEUED)).queue_info[0] == position
    boss.press()
    a.expect_floor(REVOKE)
    a.release()
    boss.release()
    for talker, listener in (far, b), (b, far):
        talker.expect_floor(GRANTED)
        assert listener.hear(talker.talk())
        talker.release()


def test_a_partner_may_hide_its_users_and_is_capped_in_priority(phones):
    far, near = joined(phones, HOST, "a"), joined(phones, SHY, "a")
    boss = joined(phones, SHY, "boss", fmtp="mc_queueing;mc_priority=9")
    far.press()
    boss.press(QUEUED)
    far.release()
    boss.expect_floor(GRANTED)
    assert talker_of(far) == SHY.uri("mcptt")
    assert [talker_of(near), talker_of(near)] == [HOST.uri("a"), SHY.uri("boss")]
    boss.release()
    wait_for(lambda: SHY.uri("mcptt") in str(HOST.records("burst")), "a record of the burst")
    assert "boss@shy" not in str(HOST.records())


def test_a_home_may_settle_contention_among_its_own_first(lab, phones):
    far = joined(phones, HOST, "a", SIFTED)
    first, second = (joined(phones, HOME, name, SIFTED) for name in "ab")
    with lab.cut(HOST, HOME):
        first.send_floor(REQUEST)
        assert Floor.decode(second.press(DENY)).cause == 1
    first.expect_floor(GRANTED)
    assert far.hear(first.talk())


def test_a_late_joiner_is_told_who_talks(phones):
    far = joined(phones, HOST, "a")
    joined(phones, HOST, "b")
    far.press()
    assert talker_of(joined(phones, HOME, "a")) == HOST.uri("a")


@each_of(HOME, DIRECT)
def test_protected_calls_cross(phones, home):
    def protected(system):
        call, ours = system.phone(phones, "a").new_call(), (srtp.Key.new(), srtp.Key.new())
        call.start(call.sdp(proto="RTP/SAVP", audio_lines=[f"a=crypto:1 {ours[0]}"],
                            floor_lines=[f"a=crypto:1 {ours[1]}"]),
                   bodies.info(session="chat", request_uri=SECRET))
        theirs = [srtp.Key.parse(line) for media in accepted(call.finish()).peer.media
                  for line in media.lines if line.startswith("a=crypto:")]
        call.rtp = srtp.ProtectedSocket(call.rtp, "rtp", ours[0], theirs[0])
        call.control = srtp.ProtectedSocket(call.control, "rtcp", ours[1], theirs[1])
        return call

    assert_both_ways(protected(HOST), protected(home))


@each_of(HOME, DIRECT)
def test_an_end_to_end_key_message_crosses(phones, home):
    member, = visitors(phones, home, SEALED, "a")
    call, key = HOST.phone(phones, "a", SEALED).new_call(), "a=key-mgmt:mikey c2VhbGVk"
    call.start(call.sdp(proto="RTP/SAVP", audio_lines=[key]),
               bodies.info(session="prearranged", request_uri=SEALED))
    leg = member.incoming()
    assert key in leg.invite.body
    leg.answer(200, leg.sdp(proto="RTP/SAVP"))
    assert_both_ways(accepted(call.finish()), leg)


@each_of(HOME, DIRECT)
def test_an_emergency_crosses_and_each_user_cancels_only_its_own(phones, home):
    far, near = joined(phones, HOST, "a"), joined(phones, home, "a")
    far.press()
    assert near.reinvite(emergency=True, alert=False).status == 200
    assert far.expect("INVITE").info.calling_user == near.phone.user
    assert Floor.decode(near.press()).indicator & Indicator.EMERGENCY
    far.expect_floor(REVOKE)
    assert far.hear(near.talk())

    assert far.reinvite(emergency=True, alert=False).status == 200
    near.phone.expect("MESSAGE", lambda each: each.info.calling_user == far.phone.user)
    assert near.reinvite(emergency=False).status == 200
    wait_for(lambda: any(each["user"] == near.phone.user and not each["active"]
                         for each in HOST.records("emergency")), "the host to hear of it")
    assert HOST.fpctl("calls")[0]["rank"] == "emergency"
    assert far.reinvite(emergency=False).status == 200
    near.expect("INVITE", lambda each: each.info.emergency is False)


def test_an_emergency_brings_in_a_partners_chat_members(phones):
    member, = visitors(phones, HOME, TALK, "a", auto_answer=True)
    call = joined(phones, HOST, "a", emergency=True, alert=False)
    leg = invited(member)
    assert leg.invite.info.emergency
    await_participants(HOST, TALK, 2)
    assert_audible(call, leg)
    assert HOME.phone(phones, "boss").message(request_uri=TALK, emergency=False).status == 200
    call.expect("INVITE", lambda each: each.info.emergency is False)


@pytest.mark.parametrize("floor", [True, False], ids=["floor control", "none"])
def test_a_private_call_with_automatic_commencement(phones, floor):
    callee = HOME.phone(phones, "b", auto_answer=True)
    call = accepted(ring(HOST.phone(phones, "a"), callee.user, floor=floor, fmtp=IMPLICIT,
                         headers={"Answer-Mode": "Auto"}).finish())
    leg = callee.incoming()
    assert (leg.invite["Answer-Mode"], leg.invite.info.calling_user) == ("Auto", HOST.uri("a"))
    if floor:
        call.expect_floor(GRANTED)
        assert talker_of(leg) == HOST.uri("a")
        leg.press(QUEUED)
    assert leg.hear(call.talk())
    if floor:
        call.release()
        leg.expect_floor(GRANTED)
    assert call.hear(leg.talk())
    leg.bye()
    call.expect("BYE")


def test_a_private_call_with_manual_commencement_and_its_refusals(phones):
    caller, callee = HOME.phone(phones, "a"), HOST.phone(phones, "b")
    call = ring(caller, callee.user, headers={"Answer-Mode": "Manual"})
    leg = callee.incoming().answer(180)
    assert leg.invite["Answer-Mode"] == "Manual" and call.transaction.wait(180).status == 180
    leg.answer()
    assert_both_ways(accepted(call.finish()), leg)
    for state in True, False:
        assert call.reinvite(emergency=state).status == 200
        leg.expect("INVITE", lambda each: each.info.emergency is state)
    call.bye()
    leg.expect("BYE")

    call = ring(caller, callee.user)
    callee.incoming().answer(486)
    assert call.finish().response.status == 486
    call = ring(caller, callee.user)
    leg = callee.incoming()
    call.cancel()
    leg.expect("CANCEL")
    assert ring(caller, HOST.phone(phones, "busy").user).finish().response.outcome == (403, 127)
    assert ring(caller, HOST.uri("nobody")).finish().response.status == 404


@pytest.mark.parametrize("session", ["private", "prearranged"])
def test_calling_an_alias_that_a_partner_owns(phones, session):
    caller, driver = HOME.phone(phones, "a"), HOST.uri("driver")

    def call_it():
        return caller.call(driver, session=session)

    assert call_it().response.status == {"private": 403, "prearranged": 480}[session]
    holders = [HOST.phone(phones, name, auto_answer=True) for name in "ab"]
    for holder in holders:
        assert holder.activate(driver).status == 200
    call = accepted(call_it())
    legs = [invited(phone) for phone in (holders[:1] if session == "private" else holders)]
    assert legs[0].invite.info.called_alias == driver
    assert_both_ways(call, *legs)


@contextlib.contextmanager
def regrouped(phones, *groups):
    boss = HOST.phone(phones, "boss")
    assert boss.message(bodies.regroup(JOINT, groups)).status == 200
    try:
        yield
    finally:
        assert boss.message(bodies.regroup(JOINT, action="remove")).status == 200


def notified(phone, action="create"):
    phone.expect_part(bodies.REGROUP, lambda root: root.findtext(".//regroup-action") == action)


@pytest.mark.parametrize("side", [0, 1], ids=["from the primary", "from the partner"])
def test_a_temporary_group_crosses_as_one_stream(phones, side):
    members = [HOST.phone(phones, "a", FIRE, auto_answer=True),
               *(HOME.phone(phones, name, group, auto_answer=True)
                 for name, group in (("a", RESCUE), ("b", RESCUE), ("boss", FIRE))),
               DIRECT.phone(phones, "a", FIRE, auto_answer=True)]
    with regrouped(phones, FIRE, RESCUE):
        for phone in members:
            notified(phone)
        assert members[1].call(RESCUE).response.outcome == (403, 148)
        call = accepted(prearranged(members[side], JOINT))
        legs = [invited(phone) for phone in members if phone is not call.phone]
        await_participants(HOST, JOINT, 3)
        assert_both_ways(call, *legs)
    assert_released(call, *legs)
    for phone in members:
        notified(phone, "remove")
    chat(members[1], RESCUE)


def test_running_calls_of_two_systems_merge_with_their_queues(phones):
    talker, first = (joined(phones, HOST, name, CLOSED) for name in "ab")
    rival, second = (joined(phones, HOME, name, RESCUE) for name in "ab")
    for speaking, waiting in (talker, first), (rival, second):
        speaking.press()
        waiting.press(QUEUED)
    with regrouped(phones, CLOSED, RESCUE):
        for leg in talker, first, rival, second:
            assert leg.expect("INVITE").info.calling_group == JOINT
        rival.expect_floor(QUEUED)
        wait_for(lambda: HOST.fpctl("calls")[0]["queued"] == 3, "one queue")
        for leg in talker, first, rival, second:
            if leg is not talker:
                leg.expect_floor(GRANTED)
            burst = leg.talk()
            assert all(other.hear(burst) for other in (talker, second) if other is not leg)
            leg.release()


def test_a_broadcast_reaches_only_the_groups_that_are_shared(phones):
    members = [HOST.phone(phones, "a", FIRE, auto_answer=True),
               HOME.phone(phones, "a", RESCUE, auto_answer=True)]
    apart = HOME.phone(phones, "b", PRIVATE, auto_answer=True)
    call = accepted(prearranged(HOST.phone(phones, "boss"), None,
                                bodies.recipients(FIRE, RESCUE, PRIVATE), broadcast=True))
    legs = [invited(phone) for phone in members]
    assert legs[1].invite.info.broadcast
    await_participants(HOST, legs[1].invite.info.calling_group, 3)
    legs[1].press(DENY)
    assert_audible(call, *legs)
    assert_released(call, *legs)
    assert not apart.received("INVITE")


def test_loops_are_refused(phones):
    for system in HOST, HOME, DIRECT:
        assert system.phone(phones, "a").call(LOOP).response.status == 482
    assert HOME.phone(phones, "boss").message(
        bodies.regroup(JOINT, [RESCUE])).outcome == (403, 165)


def test_a_partner_is_known_by_its_certificate_and_speaks_only_for_its_own(lab, phones):
    def attempt(identity, certified, user, callee=HOST.uri("nobody")):
        with pki.TlsPhone(identity, "198.18.2.1", lab.authority, lab.authority.issue(certified),
                          name=HOST.domain, service=HOST.uri("mcptt")) as server:
            return ring(server, callee, calling_user=user).finish().response.outcome

    home = HOME.uri("mcptt")
    assert attempt(home, HOME.domain, HOME.uri("a")) == (404, None)
    assert attempt(home, HOME.domain, HOME.uri("a"), DIRECT.uri("a")) == (482, None)
    assert attempt(home, "other.example", HOME.uri("a")) == (401, None)
    assert attempt(HOST.uri("boss"), HOME.domain, HOST.uri("boss")) == (403, 101)
    assert attempt(home, HOME.domain, HOST.uri("boss")) == (404, 141)
    with Phone(DIRECT.uri("mcptt"), "198.18.2.1", service=HOST.uri("mcptt")) as impostor:
        assert impostor.call(TALK, calling_user=DIRECT.uri("a")).response.status == 401


def test_a_server_with_anothers_certificate_is_no_partner(lab):
    def restart(config):
        write_config(path, config)
        HOME.server.control.kill()

    path = HOME.server.path / "control.yaml"
    right = read_config(path)
    restart(merge(right, {"sip": {"tls": lab.authority.issue("other.example")}}))
    try:
        HOST.await_link(HOME, link="down")
        assert HOME.link(HOST)["link"] == "down"
    finally:
        restart(right)
    lab.await_links()


@contextlib.contextmanager
def talking(leg):
    """Speaks without a pause, for at most the time that a burst may last."""
    stop = threading.Event()

    def speak():
        for _ in range(1500):
            leg.talk(1)
            if stop.wait(0.02):
                break

    thread = threading.Thread(target=speak)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


@pytest.mark.parametrize("side", [0, 1], ids=["the host's talker", "the home's talker"])
def test_the_link_is_cut_and_healed_in_mid_burst(lab, phones, side):
    pairs = [[joined(phones, system, name, FRAIL) for name in "ab"] for system in (HOST, HOME)]
    (talker, neighbour), (far, beside) = pairs[side], pairs[1 - side]
    caller = HOST.phone(phones, "a", client_id="second")
    private = accepted(ring(caller, HOME.phone(phones, "boss", auto_answer=True).user).finish())
    talker.press()
    with talking(talker):
        far.expect_floor(TAKEN)
        assert far.hear(talker.talk(1))
        with lab.cut(HOST, HOME):
            far.expect_floor(IDLE)
            assert neighbour.hear(talker.talk(1))
            HOST.await_link(HOME, link="down")
            HOME.await_link(HOST, link="down")
            private.expect("BYE")
            assert ring(caller, HOME.uri("boss")).finish().response.status == 480
            assert_audible(far, beside)
            assert neighbour.hear(talker.talk(1))
            drain(far.control)
        wait_for(lambda: talker_of(far) == talker.phone.user, "word of the talker")
        assert far.hear(talker.talk(1))
    talker.release()
    assert_audible(far, talker, neighbour, beside)


def test_an_alert_outlasts_a_cut_and_a_restart(lab, phones):
    member, alerter = HOST.phone(phones, "a", FIRE), DIRECT.phone(phones, "a", FIRE)
    with lab.cut(HOST, DIRECT):
        DIRECT.await_link(HOST, link="down")
        assert alerter.message(request_uri=FIRE, alert=True).status == 200
        DIRECT.server.control.kill()
    member.expect("MESSAGE", lambda each: each.info.alert
                  and each.info.calling_user == alerter.user)
    HOST.await_link(DIRECT, visitors=1)
    assert alerter.message(request_uri=FIRE, alert=False).status == 200
    member.expect("MESSAGE", lambda each: each.info.alert is False)


@pytest.mark.parametrize("name, process", [("host", "control"), ("home", "control"),
                                           ("direct", "control"), ("home", "dataplane")])
def test_calls_outlast_a_restart_on_either_side(lab, phones, name, process):
    far, near, direct = (joined(phones, system, "a") for system in (HOST, HOME, DIRECT))
    getattr(lab.systems[name].server, process).kill()
    lab.await_links()
    await_participants(HOME, TALK, 2)
    assert_both_ways(near, far, direct)
    for leg, left in (near, 2), (direct, 1):
        assert leg.bye().status == 200
        await_participants(HOST, TALK, left)


@pytest.mark.parametrize("changes, complaint", [
    ({"domain": "host.example"}, "this system's own domain"),
    ({"identity": "sip:mcptt@other.example"}, "must be a SIP URI in new.example"),
    ({"media": "direct", "hide-users": True}, "hide-users needs home"),
    ({"shared-groups": ["fire"]}, "expected a SIP URI"),
    ({"transport": "tls"}, "needs listen-tls"),
])
def test_a_wrong_partner_is_named(lab, tmp_path, changes, complaint):
    config = read_config(HOST.server.path / "control.yaml")
    config = merge(config, {"sip": {"tls": None, "listen-tls": None}, "partners": {"systems": [
        {"domain": "new.example", "address": "198.18.0.99:5060", "transport": "udp", **changes}]}})
    done = subprocess.run([Options().program("floorplane-control"), "--check", "--config",
                           write_config(tmp_path / "control.yaml", config)],
                          capture_output=True, text=True)
    assert done.returncode == 1 and complaint in done.stderr
