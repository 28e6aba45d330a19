# SPDX-License-Identifier: BSD-3-Clause
"""How SIP and the directory give calls their keys, judged by stock libsrtp2 in this process."""

import secrets
import socket

import pytest

from fplab.lab import Lab
from fplab.options import Options
from fplab.server import CELLS
from fplab.system import wait_for
from support import api, pki, srtp
from support import sip_bodies as bodies
from support.service import entry
from support.sip import TAKEN, Phone, accepted, assert_audible, bound_socket

OWN_KEY, GROUP_KEY, BEARER_KEY = srtp.Key.new(srtp.GCM_256), srtp.Key.new(), srtp.Key.new()
KEY_MGMT = "a=key-mgmt:mikey " + secrets.token_hex(300)
TMGI = "00000100f110"
BEARER_GROUP = ("239.1.1.1", 30000)
USERS = ["one", "two", "keyed", "remote"]
DIRECTORY = {
    "users": [entry("one", allow=["private-call"]), entry("two"), entry("remote", password="pw"),
              entry("keyed", password="pw", key=str(OWN_KEY))],
    "groups": [
        entry("secure", type="chat", protection="hop-by-hop", protect_floor=True, members=USERS),
        entry("called", protection="hop-by-hop", protect_floor=True, members=USERS),
        entry("shared", type="chat", protection="hop-by-hop", key=str(GROUP_KEY), members=USERS),
        entry("mixed", type="chat", protection="mixed", members=USERS),
        entry("sealed", protection="end-to-end", members=USERS),
        entry("clear", type="chat", members=USERS)],
    "bearers": [{"tmgi": TMGI, "key": str(BEARER_KEY)}],
}


class TlsLab(Lab):
    def populate(self):
        self.authority = pki.Authority(self.path)
        self.options.control_config = {"sip": {"listen-tls": ["198.18.0.2:5061"],
                                               "tls": self.authority.issue("example.org")}}
        super().populate()


LAB = TlsLab(Options(directory=DIRECTORY, log_level="debug"))


def keys_in(sdp):
    """The keys that an SDP offers for voice, and those for floor control."""
    return [[srtp.Key.parse(line) for line in media.lines if line.startswith("a=crypto:")]
            for media in sdp.media]


def secure_sdp(call, voice, floor, tag=1, version=1):
    return call.sdp(proto="RTP/SAVP", version=version,
                    audio_lines=[f"a=crypto:{tag} {voice}"] if voice else [],
                    floor_lines=[f"a=crypto:{tag} {floor}"] if floor else [])


def protect(call, voice=None, floor=None):
    """Each is a pair of keys: the radio's and the server's."""
    if voice:
        call.rtp = srtp.ProtectedSocket(call.rtp, "rtp", *voice)
    if floor:
        call.control = srtp.ProtectedSocket(call.control, "rtcp", *floor)
    return call


def join(phone, group, voice=None, floor=None):
    call = phone.new_call()
    return call.start(secure_sdp(call, voice, floor),
                      bodies.info(session="chat", request_uri=group)).finish()


def join_by_sdes(phone, group="secure", suite=srtp.GCM_128):
    ours = srtp.Key.new(suite), srtp.Key.new(suite)
    call = accepted(join(phone, group, *ours))
    (voice,), (floor,) = keys_in(call.peer)
    assert {voice.suite, floor.suite} == {suite} and len({voice, floor, *ours}) == 4
    return protect(call, (ours[0], voice), (ours[1], floor))


@pytest.mark.parametrize("suite", srtp.SUITES)
def test_keys_in_sdp_from_a_core(phones, suite):
    one, two = join_by_sdes(phones("one"), suite=suite), join_by_sdes(phones("two"))
    assert_audible(one, two)
    assert_audible(two, one)


def test_keys_in_sdp_need_tls_on_the_open_network(lab, phones):
    with Phone("remote", "198.18.2.1", password="pw") as exposed:
        exposed.register()
        refusal = join(exposed, "secure", srtp.Key.new(), srtp.Key.new()).response
        assert refusal.status == 488 and "need TLS" in refusal["Warning"]
        exposed.register(expires=0)
    with pki.TlsPhone("remote", "198.18.2.1", lab.authority, password="pw") as phone:
        phone.register()
        assert_audible(join_by_sdes(phone), join_by_sdes(phones("two")))
        phone.register(expires=0)


def test_the_server_offers_keys_only_where_they_stay_private(phones):
    member, caller = phones("two", "called"), phones("one", "called")
    with Phone("remote", "198.18.2.2", password="pw") as exposed:
        exposed.register()
        exposed.affiliate("called")
        ours, theirs = srtp.Key.new(), srtp.Key.new(srtp.CM_128)
        call = caller.new_call()
        call.start(secure_sdp(call, ours, ours),
                   bodies.info(session="prearranged", request_uri="called"))
        leg = member.incoming()
        voice, floor = keys_in(leg.invite.sdp)
        assert [each.suite for each in voice] == list(srtp.SUITES)
        leg.answer(200, secure_sdp(leg, theirs, theirs, tag=3))
        protect(call, *((ours, key) for key, in keys_in(accepted(call.finish()).peer)))
        assert_audible(call, protect(leg, (theirs, voice[2]), (theirs, floor[2])))
        assert not exposed.received("INVITE")
        exposed.register(expires=0)


def test_keys_from_the_directory(phones):
    with Phone("keyed", "198.18.2.3", password="pw") as phone:
        phone.register()
        own, shared = accepted(join(phone, "shared")), accepted(join(phones("two"), "shared"))
        assert "crypto" not in own.response.text + shared.response.text
        assert_audible(protect(own, (OWN_KEY, OWN_KEY)), protect(shared, (GROUP_KEY, GROUP_KEY)))
        assert_audible(shared, own)
        phone.register(expires=0)


def test_a_group_decides_whether_clear_legs_may_join(phones):
    one, two = phones("one"), phones("two")
    assert one.call("secure").response.status == 488
    assert join(one, "secure", srtp.Key.new()).response.status == 488
    assert join(one, "clear", srtp.Key.new()).response.status == 488
    clear, secure = accepted(one.call("mixed")), join_by_sdes(two, "mixed")
    assert_audible(clear, secure)
    assert_audible(secure, clear)


def test_a_new_offer_changes_the_key_but_cannot_remove_it(phones):
    talker, listener = join_by_sdes(phones("one"), "mixed"), join_by_sdes(phones("two"), "mixed")
    before, voice, floor = keys_in(talker.peer), srtp.Key.new(), talker.control.sender.key
    talker.press()
    assert talker.reinvite(secure_sdp(talker, voice, floor, version=2)).status == 200
    assert keys_in(talker.peer) == before and listener.hear(talker.talk())
    talker.rtp.sender = srtp.Sender(voice)
    assert listener.hear(talker.talk())
    assert talker.reinvite(talker.sdp(version=3)).status == 488
    assert listener.hear(talker.talk())


@pytest.mark.parametrize("target", ["group", "private"])
def test_end_to_end_keys_and_voice_pass_through(phones, target):
    caller, member = phones("one", "sealed"), phones("two", "sealed")
    call, key = caller.new_call(), srtp.Key.new(mki=bytes(8))
    call.start(call.sdp(proto="RTP/SAVP", audio_lines=[KEY_MGMT]),
               *([bodies.info(session="prearranged", request_uri="sealed")] if target == "group"
                 else [bodies.info(session="private"), bodies.recipients("two")]))
    leg = member.incoming()
    assert KEY_MGMT in leg.invite.text and "RTP/SAVP" in leg.invite.text
    leg.answer(200, leg.sdp(proto="RTP/SAVP"))
    accepted(call.finish())
    assert_audible(protect(call, (key, key)), protect(leg, (key, key)))
    with api.Client() as client:
        assert {each.keys for each in client.dump(api.DumpSubject.PARTICIPANTS,
                                                  api.ParticipantStatus)} == {0}


def multicast_socket(port):
    listener = bound_socket(BEARER_GROUP[0], port=port)
    listener.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP,
                        socket.inet_aton(BEARER_GROUP[0]) + socket.inet_aton("198.18.0.1"))
    listener.settimeout(20)
    return srtp.ProtectedSocket(listener, "rtcp", BEARER_KEY, BEARER_KEY)


def test_a_bearer_takes_its_key_from_the_directory(phones):
    talker, _ = (accepted(phones(name).call("clear")) for name in ("one", "two"))
    general, floor = multicast_socket(BEARER_GROUP[1]), multicast_socket(BEARER_GROUP[1] + 6)
    with api.Client() as client, general.raw, floor.raw:
        call, = client.dump(api.DumpSubject.CALLS, api.Call)
        client.execute(api.Bearer(id=7, group=BEARER_GROUP, tmgi=bytes.fromhex(TMGI),
                                  flags=api.BearerFlag.SECURE_FLOOR, cells=[api.cell(CELLS[0])]),
                       api.Broadcast(call=call.id, bearer=7))
        assert general.recv(2048)[8:12] == b"MCMC"
        talker.press()
        while (message := floor.recv(2048))[0] & 0x0F != TAKEN:
            pass
        assert b"sip:one@example.org" in message
        client.remove(api.Bearer, 7)


@pytest.mark.parametrize("victim", ["dataplane", "control"])
def test_a_protected_call_outlasts_a_restart(lab, phones, victim):
    one, two = join_by_sdes(phones("one")), join_by_sdes(phones("two"))
    assert_audible(one, two)
    getattr(lab, victim).kill()
    with api.Client() as client:
        wait_for(lambda: client.status().participants == 2, "the call to be put back")
    assert_audible(one, two)
    assert str(one.rtp.sender.key).split(":")[1] not in lab.control.log()
