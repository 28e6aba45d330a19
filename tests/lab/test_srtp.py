# SPDX-License-Identifier: BSD-3-Clause
"""Hop-by-hop SRTP and SRTCP in the dataplane, judged by stock libsrtp2 in this process."""

import contextlib
import secrets
import select
import struct

import pytest

from fplab.options import Options
from fplab.server import CELLS
from fplab.system import wait_for
from support import api, srtp
from support.sip import GRANTED, RELEASE, REQUEST, TAKEN, bound_socket

LAB = Options(control=False)
MEDIA, FLOOR = ("198.18.0.3", 20000), ("198.18.0.3", 20002)
SECURE = api.ParticipantFlag.SECURE_MEDIA | api.ParticipantFlag.SECURE_FLOOR
USE = api.KeyUse


class Radio:
    """Each of its four keys differs. With no suite it runs in clear."""

    def __init__(self, number, suite, mki):
        self.number, self.ssrc, self.sequence = number, secrets.randbits(32), 1
        self.marker = 0
        self.sockets = [bound_socket(f"198.18.1.{number}") for _ in range(2)]
        self.media, self.floor = self.sockets
        self.keys = {use: srtp.Key.new(suite, mki) for use in list(USE)[:4]} if suite else {}
        self.flags = SECURE if suite else 0
        for each in self.sockets:
            each.settimeout(20)
        if suite:
            self.media = srtp.ProtectedSocket(self.media, "rtp", self.keys[USE.MEDIA_IN],
                                              self.keys[USE.MEDIA_OUT])
            self.floor = srtp.ProtectedSocket(self.floor, "rtcp", self.keys[USE.FLOOR_IN],
                                              self.keys[USE.FLOOR_OUT])

    def close(self):
        for each in self.sockets:
            each.close()

    def participant(self, **changes):
        return api.Participant(**{
            "id": self.number, "call": 1, "cell": api.cell(CELLS[self.number % 2]),
            "media": self.media.getsockname(), "floor": self.floor.getsockname(),
            "flags": self.flags, "local_port": MEDIA[1], "priority": 1,
            "identity": f"sip:radio{self.number}@example.org", **changes})

    def commands(self, **changes):
        return [self.participant(**changes),
                *(key.command(self.number, use) for use, key in self.keys.items())]

    def floor_message(self, subtype):
        return struct.pack("!BBHI4s", 0x80 | subtype, 204, 2, self.ssrc, b"MCPT")

    def expect(self, subtype):
        while (message := self.floor.recv(2048))[0] & 0x0F != subtype:
            pass
        return message

    def press(self):
        self.floor.sendto(self.floor_message(REQUEST), FLOOR)
        self.expect(GRANTED)
        self.marker = 0x80

    def release(self):
        self.floor.sendto(self.floor_message(RELEASE), FLOOR)

    def voice(self):
        self.sequence += 1
        marker, self.marker = self.marker, 0
        return struct.pack("!BBHII", 0x80, marker | 97, self.sequence & 0xFFFF,
                           self.sequence * 320, self.ssrc) + secrets.token_bytes(33)

    def talk(self, *listeners, count=3):
        """Each packet must be the very next that each listener gets. Returns what they got."""
        heard = []
        for _ in range(count):
            self.media.sendto(packet := self.voice(), MEDIA)
            for listener in listeners:
                heard.append(listener.media.recv(2048))
                assert heard[-1][12:] == packet[12:]
        return heard

    def is_silent(self):
        return not select.select([self.sockets[0]], [], [], 0.1)[0]


class Stage:
    def __init__(self, client, stack):
        self.client, self.stack, self.count = client, stack, 0
        self.call()

    def call(self, **changes):
        self.client.execute(api.Call(id=1, group="sip:fire@example.org", t1_ms=600000,
                                     t2_ms=600000, **changes))

    def radio(self, suite=srtp.GCM_128, mki=b"", **changes):
        self.count += 1
        radio = self.stack.enter_context(contextlib.closing(Radio(self.count, suite, mki)))
        self.client.execute(*radio.commands(**changes))
        return radio

    @contextlib.contextmanager
    def dropping(self, counter):
        before = self.client.counters()[counter]
        yield
        assert self.client.wait_counter(counter, before + 1) == before + 1

    def wait_for_floor(self, talker):
        wait_for(lambda: self.client.dump(api.DumpSubject.CALLS, api.CallStatus)[0].talker
                 == talker, "the floor to change")


@pytest.fixture
def stage(lab):
    with api.Client() as client, contextlib.ExitStack() as stack:
        yield Stage(client, stack)
        client.remove(api.Call, 1)


def nonce_of(packet):
    return packet[8:12], packet[2:4]


@pytest.mark.parametrize("mki", [b"", b"\x20\x00\x00\x01"], ids=["plain", "mki"])
@pytest.mark.parametrize("suite", srtp.SUITES)
def test_each_suite_both_ways(stage, suite, mki):
    talker, same, other = stage.radio(suite, mki), stage.radio(suite, mki), stage.radio()
    talker.press()
    for listener in same, other:
        assert b"sip:radio1@example.org" in listener.expect(TAKEN)
    talker.talk(same, other)
    talker.media.sendto(packet := talker.voice(), MEDIA)
    assert packet[12:] not in same.media.raw.recv(2048)


def flip(packet, position):
    return packet[:position] + bytes([packet[position] ^ 1]) + packet[position + 1:]


@pytest.mark.parametrize("suite", srtp.SUITES)
def test_forged_voice_is_counted_and_changes_nothing(stage, suite):
    talker, listener = stage.radio(suite, b"\x01"), stage.radio(suite)
    talker.press()
    talker.media.raw.sendto(used := talker.media.seal(talker.voice()), MEDIA)
    listener.media.recv(2048)
    fresh = talker.media.seal(clear := talker.voice())
    for counter, packet in [
            ("srtp_replay", used), ("srtp_authentication", flip(fresh, 20)),
            ("srtp_authentication", flip(fresh, 5)), ("srtp_malformed", fresh[:14]),
            ("srtp_authentication", srtp.Sender(srtp.Key.new(suite, b"\x01")).rtp(clear)),
            ("srtp_unknown_key", srtp.Sender(srtp.Key.new(suite, b"\x02")).rtp(clear))]:
        with stage.dropping(counter):
            talker.media.raw.sendto(packet, MEDIA)
    talker.media.raw.sendto(fresh, MEDIA)
    assert listener.media.recv(2048)[12:] == clear[12:]


@pytest.mark.parametrize("suite", srtp.SUITES)
def test_a_forged_release_leaves_the_floor_taken(stage, suite):
    talker, listener = stage.radio(suite), stage.radio(suite)
    release = talker.floor_message(RELEASE)
    talker.press()
    talker.floor.raw.sendto(used := talker.floor.seal(release), FLOOR)
    stage.wait_for_floor(0)
    talker.press()
    for counter, packet in [
            ("srtp_replay", used), ("srtp_malformed", release),
            ("srtp_authentication", flip(talker.floor.seal(release), 9)),
            ("srtp_authentication", flip(srtp.Sender(srtp.Key.new(suite)).rtcp(release), 4))]:
        with stage.dropping(counter):
            talker.floor.raw.sendto(packet, FLOOR)
    talker.talk(listener)


def test_nothing_passes_without_a_key(stage):
    talker, listener, keyless = stage.radio(), stage.radio(), stage.radio(None, flags=SECURE)
    talker.press()
    talker.talk(listener)
    assert keyless.is_silent() and not select.select([keyless.floor], [], [], 0)[0]
    assert stage.client.counters()["no_key"] >= 3


def test_clear_and_protected_legs_meet_only_where_allowed(stage):
    secure = stage.radio()
    with pytest.raises(api.Refused):
        stage.radio(None)
    stage.call(flags=api.CallFlag.MIXED_PROTECTION)
    clear = stage.radio(None)
    for talker, listener in (secure, clear), (clear, secure):
        talker.press()
        talker.talk(listener)
        talker.release()
        stage.wait_for_floor(0)


def test_end_to_end_voice_is_forwarded_untouched(stage):
    stage.call(flags=api.CallFlag.END_TO_END)
    talker, listener = stage.radio(None), stage.radio(None)
    key = srtp.Key.new(mki=secrets.token_bytes(8))
    sender, receiver = srtp.Sender(key), srtp.Receiver(key)
    talker.press()
    for first_octet in 0x80, 0xA0:  # the last octet of a padded packet is no padding count here
        clear = bytes([first_octet]) + talker.voice()[1:] + b"\x01"
        talker.media.sendto(sent := sender.rtp(clear) + bytes(4), MEDIA)
        assert (got := listener.media.recv(2048)) == sent and receiver.rtp(got[:-4]) == clear


@pytest.mark.parametrize("mkis", [(b"", b""), (b"\x01", b"\x02")], ids=["plain", "mki"])
def test_new_keys_in_mid_burst_lose_nothing(stage, mkis):
    talker, listener = stage.radio(mki=mkis[0]), stage.radio(mki=mkis[0])
    up, down = srtp.Key.new(mki=mkis[1]), srtp.Key.new(srtp.GCM_256, mkis[1])
    talker.press()
    talker.talk(listener)
    stage.client.execute(up.command(talker.number, USE.MEDIA_IN),
                         down.command(listener.number, USE.MEDIA_OUT))
    listener.media.receiver = srtp.Receiver(down)
    talker.talk(listener)
    old, talker.media.sender = talker.media.sender, srtp.Sender(up)
    talker.talk(listener, count=40)
    with stage.dropping("srtp_unknown_key" if mkis[0] else "srtp_authentication"):
        talker.media.raw.sendto(old.rtp(talker.voice()), MEDIA)


def test_a_listener_who_joins_after_a_wrap_decrypts_at_once(stage):
    talker, early = stage.radio(), stage.radio()
    talker.sequence = 65530
    talker.press()
    talker.talk(early, count=10)
    talker.talk(early, stage.radio())


def test_no_nonce_twice_across_bursts_talkers_handovers_and_a_restart(lab, stage):
    one, two, listener = stage.radio(), stage.radio(), stage.radio()
    two.ssrc = one.ssrc
    heard = []

    def burst(talker, start, between=lambda: None):
        talker.sequence = start
        talker.media.sender = srtp.Sender(key := srtp.Key.new())
        stage.client.execute(key.command(talker.number, USE.MEDIA_IN))
        talker.press()
        heard.extend(talker.talk(listener))
        between()
        heard.extend(talker.talk(listener))
        talker.release()
        stage.wait_for_floor(0)

    def move(cell):
        return lambda: stage.client.execute(*listener.commands(cell=api.cell(cell)))

    burst(one, 6000)
    burst(one, 1000)
    burst(two, 6000, move(CELLS[0]))
    burst(one, 6000, move(CELLS[1]))
    lab.dataplane.kill()
    stage.client.close()
    stage.client.__init__()
    stage.call()
    stage.client.execute(*one.commands(), *listener.commands())
    burst(one, 6000)
    assert len({nonce_of(each) for each in heard}) == len(heard) == 30


def test_the_port_follows_only_a_fresh_authentic_packet(stage):
    roamer, other = stage.radio(latching=api.Latching.FOLLOW), stage.radio()
    home = roamer.media.getsockname()
    roamer.press()
    roamer.media.raw.sendto(used := roamer.media.seal(roamer.voice()), MEDIA)
    other.media.recv(2048)
    with bound_socket(home[0]) as moved:
        for counter, packet in (("srtp_replay", used),
                                ("srtp_authentication", roamer.voice() + bytes(16))):
            with stage.dropping(counter):
                moved.sendto(packet, MEDIA)
            assert stage.client.participant_status(roamer.number).media == home
        moved.sendto(roamer.media.seal(roamer.voice()), MEDIA)
        wait_for(lambda: stage.client.participant_status(roamer.number).media
                 == moved.getsockname(), "the new port")


@pytest.mark.parametrize("count", [1000, pytest.param(10000, marks=pytest.mark.slow)])
def test_passing_talkers_leave_nothing_behind(stage, count):
    stage.call(mode=api.FloorMode.NONE)
    listener, visitor = stage.radio(), stage.radio()
    streams = set()

    def cycles(times):
        for _ in range(times):
            visitor.ssrc = secrets.randbits(32)
            stage.client.execute(api.Remove(api.Participant.number, visitor.number), *join)
            streams.add(visitor.talk(listener, count=1)[0][8:12])
            visitor.media.sender = srtp.Sender(visitor.keys[USE.MEDIA_IN])
        return stage.client.status().heap_bytes

    join = [bytes(each) for each in visitor.commands()]
    settled = cycles(500)
    assert cycles(count) < settled + 2**20
    assert len(streams) <= 8


def test_keys_stay_inside(lab, stage):
    stage.client.subscribe()
    talker, listener = stage.radio(), stage.radio()
    talker.press()
    talker.talk(listener)
    by_id = api.DumpSubject.PARTICIPANT, api.DumpSubject.FLOOR
    records = [record for subject in api.DumpSubject
               for record in stage.client.execute(api.Dump(subject, int(subject in by_id)))]
    shown = b"".join(map(bytes, records + stage.client.events)) + lab.dataplane.log().encode()
    assert b"sip:radio1@example.org" in shown
    for key in talker.keys.values():
        assert key.master[:8] not in shown and key.master[:8].hex().encode() not in shown
