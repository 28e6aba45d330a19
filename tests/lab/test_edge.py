# SPDX-License-Identifier: BSD-3-Clause
"""The network edge, from Ethernet up to RTP, with what real networks and senders deliver."""

import socket
import struct

import pytest

from fplab.system import wait_for
from support import api, frames, wire
from support.frames import datagram, ethernet, ip, udp
from support.rig import UNLIMITED, dataplane_alone
from support.wire import Type

TAGGED_MAC = "02:00:00:00:64:01"
LAB = dataplane_alone(UNLIMITED | {
    "interfaces+": [{"port": "radio", "vlan": 100, "address": "198.18.100.3/24"}],
    "neighbours": {"static": [{"address": "198.18.100.1", "mac": TAGGED_MAC}]},
    "dscp": {"voice": 34, "imminent-peril": 36, "emergency": 38, "floor": 24},
}, second_port=True)
VOICE = wire.rtp(1, 1000)
RECEIVER_REPORT = struct.pack("!BBHI", 0x80, 201, 1, 1)
SENDER_REPORT = (struct.pack("!BBHI20x", 0x80, 200, 6, 1)
                 + struct.pack("!BBHIBB5sx", 0x81, 202, 3, 1, 1, 5, b"radio"))


@pytest.fixture
def tap(rig):
    return rig.keep(frames.Tap())


def media(radio):
    return radio.media.getsockname()[:2]


def floor(radio):
    return radio.floor.getsockname()[:2]


def talking(rig, address=None, listener_address=None):
    """A talker that has the floor, and its listener on the other worker."""
    talker, listener = rig.radio(1, address), rig.radio(2, listener_address)
    rig.call(talker, listener)
    rig.grant(talker)
    return talker, listener


def test_one_call_spans_both_families_and_both_ports(rig):
    radios = [rig.radio(number, address) for number, address in enumerate(
        ("198.18.1.1", "2001:2:0:1::2", "198.19.1.3", "2001:2:1:1::4"), 1)]
    servers = [rig.client.local_address(radio.address) for radio in radios]
    assert servers == ["198.18.0.3", "2001:2::3", "198.19.0.3", "2001:2:1::3"]
    rig.call(*radios)
    for talker, server in zip(radios, servers):
        talker.server = (server, wire.LOCAL_PORT)
        talker.take_floor()
        packet = talker.send_voice()
        for listener, source in zip(radios, servers):
            if listener is not talker:
                data, sender = listener.media.recvfrom(4096)
                assert (data, sender[:2]) == (packet, (source, wire.LOCAL_PORT))
        talker.release()
        talker.wait(Type.IDLE)


@pytest.mark.parametrize("family, protocol, request_type, reply_type", [
    (socket.AF_INET, frames.ICMP, 8, 0), (socket.AF_INET6, frames.ICMPV6, 128, 129)])
def test_ping_is_answered(rig, family, protocol, request_type, reply_type):
    pinger = rig.keep(socket.socket(family, socket.SOCK_RAW, protocol))
    pinger.settimeout(wire.TIMEOUT)
    body = b"\x12\x34\x00\x01an odd length"
    check = frames.checksum(bytes([request_type, 0, 0, 0]) + body)
    pinger.sendto(struct.pack("!BxH", request_type, check) + body, (wire.DATAPLANE[family], 0))
    while not (reply := pinger.recv(4096)).endswith(body):
        pass
    message = reply[-len(body) - 4:]
    assert message[0] == reply_type
    assert family == socket.AF_INET6 or frames.checksum(message) == 0  # Linux checks ICMPv6


def test_linux_finds_the_ipv6_address_reachable(lab, rig):
    lab.radio.ip("neighbour flush to 2001:2::3")
    talker, listener = talking(rig, "2001:2:0:1::1")
    talker.talk(listener)
    wait_for(lambda: "lladdr 02:00:00:00:00:03 REACHABLE"
             in lab.radio.ip("neighbour show to 2001:2::3"), "a reachable neighbour")


@pytest.mark.parametrize("address", ["198.18.1.2", "2001:2:0:1::2"])
@pytest.mark.parametrize("rank, dscp", [(api.Rank.NORMAL, 34), (api.Rank.IMMINENT_PERIL, 36),
                                        (api.Rank.EMERGENCY, 38)])
def test_each_class_has_its_dscp(rig, tap, address, rank, dscp):
    talker, listener = talking(rig, None, address)
    assert tap.datagram(floor(listener)).dscp == 24
    rig.call(rank=rank)
    talker.send_voice()
    assert tap.datagram(media(listener)).dscp == dscp


def test_every_checksum_is_valid_and_never_zero(rig, tap):
    """The talker sends no checksum, and one packet for each family sums to the forbidden 0."""
    talker, over_ipv6 = talking(rig, None, "2001:2:0:1::2")
    over_ipv4 = rig.radio(4)
    rig.call(over_ipv4)
    head = ethernet(datagram(media(talker), talker.server, VOICE, check=0))[:-2]
    for listener in (over_ipv6, over_ipv4):
        tap.send(head + bytes(2))
        # With the word at 0, the checksum is also the word that makes the sum come to 0. It
        # lies at an odd offset, hence the byte order.
        word = next(found.check for found in iter(lambda: tap.datagram(media(listener)), None)
                    if found.payload.endswith(bytes(2)))
        tap.send(head + word.to_bytes(2, "little"))
        assert tap.datagram(media(listener)).check == 0xFFFF


@pytest.mark.slow
def test_checksums_hold_for_every_value_of_a_word(rig, tap):
    """The radio's kernel discards a datagram whose IPv6 checksum is wrong or 0."""
    talker, listener = talking(rig, None, "2001:2:0:1::2")
    head = ethernet(datagram(media(talker), talker.server, VOICE, check=0))[:-2]
    for high in range(0, 0x10000, 128):
        words = [word.to_bytes(2, "big") for word in range(high, high + 128)]
        tap.send(*(head + word for word in words))
        assert [listener.media.recv(4096)[-2:] for _ in words] == words


def test_ethernet_padding_is_neither_parsed_nor_forwarded(rig, tap):
    talker, listener = rig.radios(2)
    rig.call(talker, listener)
    request = bytes(wire.Floor(Type.REQUEST, talker.ssrc))
    assert len(request) == 12
    tap.send(ethernet(datagram(floor(talker), (talker.server[0], wire.LOCAL_PORT + 2), request))
             .ljust(60, b"\xaa"))
    talker.wait(Type.GRANTED)
    packet = wire.rtp(1, 1, b"!")
    tap.send(ethernet(datagram(media(talker), talker.server, packet)).ljust(60, b"\xaa"))
    assert listener.media.recv(4096) == packet


@pytest.mark.parametrize("priority", [0, 5])
def test_a_vlan_is_the_same_at_any_priority(rig, tap, priority):
    plain = rig.radio(1)
    remote, local = ("198.18.100.1", 4000), ("198.18.100.3", wire.LOCAL_PORT)
    rig.call(plain, api.Participant(id=2, call=1, media=remote, local_port=local[1]),
             mode=api.FloorMode.NONE)
    with rig.counting(not_for_us=2):
        for tag in (None, 101, 100):
            tap.send(ethernet(datagram(remote, local, wire.rtp(2, tag or 0)),
                              tag=tag and priority << 13 | tag))
        assert plain.media.recv(4096) == wire.rtp(2, 100)

    # A tag that carries only a priority counts as none.
    tap.send(ethernet(datagram(media(plain), plain.server, VOICE), tag=priority << 13))
    sent = tap.datagram(remote)
    assert (sent.source, sent.vlan, sent.to, sent.payload) == (
        local, 100, frames.mac_bytes(TAGGED_MAC), VOICE)


def test_ip_options_and_extension_headers_are_skipped(rig, tap):
    over_ipv4, listener = talking(rig)
    over_ipv6 = rig.radio(3, "2001:2:0:1::3")
    rig.call(over_ipv6, mode=api.FloorMode.NONE)
    tap.send(ethernet(ip(over_ipv4.address, over_ipv4.server[0],
                         udp(media(over_ipv4), over_ipv4.server, VOICE), options=b"\1\1\1\0")))
    assert listener.media.recv(4096) == VOICE
    padding_option = struct.pack("!BBBB4x", frames.UDP, 0, 1, 4)
    tap.send(ethernet(ip(over_ipv6.address, over_ipv6.server[0],
                         padding_option + udp(media(over_ipv6), over_ipv6.server, VOICE), 60)))
    assert listener.media.recv(4096) == VOICE


def test_each_broken_frame_is_counted_and_harms_nothing(rig, tap):
    talker, listener = talking(rig)
    ends, good = (media(talker), talker.server), datagram(media(talker), talker.server, VOICE)
    ends6 = (("2001:2:0:1::1", 4000), ("2001:2::3", wire.LOCAL_PORT))
    for counter, frame in [
        ("not_for_us", ethernet(good, to=frames.mac_bytes("02:00:00:00:00:99"))),
        ("not_for_us", ethernet(datagram(ends[0], ("198.18.0.99", wire.LOCAL_PORT), VOICE))),
        ("frame_malformed", ethernet(b"\0\1\x08", frames.ARP)),
        ("unknown_protocol", ethernet(good, 0x88B5)),
        ("unknown_protocol", ethernet(ip(talker.address, talker.server[0], bytes(20), 6))),
        ("ip_malformed", ethernet(good[:-1])),
        ("ip_malformed", ethernet(b"\x44" + good[1:])),
        ("ip_malformed", ethernet(datagram(*ends6, VOICE)[:-1])),
        ("ip_checksum", ethernet(good[:8] + b"\1" + good[9:])),
        ("udp_malformed", ethernet(datagram(*ends, VOICE, length=7))),
        ("udp_malformed", ethernet(datagram(*ends, VOICE, length=len(VOICE) + 9))),
        ("udp_checksum", ethernet(good[:-1] + b"\xff")),
        ("udp_checksum", ethernet(datagram(*ends6, VOICE, check=0))),
        ("icmp_malformed", ethernet(ip(talker.address, talker.server[0], b"\x08" * 8, 1))),
        ("stranger", ethernet(datagram(("198.18.1.99", ends[0][1]), ends[1], VOICE))),
    ]:
        with rig.counting(**{counter: 1}):
            tap.send(frame)
        talker.talk(listener, packets=1)


@pytest.mark.parametrize("packet", [
    wire.rtp(1, 1, wire.SPEECH + b"\1", flags=0x20),
    wire.rtp(1, 1, wire.SPEECH + b"\0\0\0\4", flags=0x20),
    wire.rtp(1, 1, bytes(8) + wire.SPEECH, flags=2),
    wire.rtp(1, 1, b"\xbe\xde\0\1\x10\x7f\0\0" + wire.SPEECH, flags=0x10),
    wire.rtp(1, 1, payload_type=0x80 | 96),
    wire.rtp(1, 1, b"\xf0\x48" + bytes(5)),
    wire.rtp(1, 1, bytes(1460)),
    wire.rtp(0xDEADBEEF, 65535),
], ids=["padding-1", "padding-4", "csrcs", "extension", "marker", "silence", "mtu", "new-ssrc"])
def test_rtp_as_senders_make_it_arrives_intact(rig, packet):
    talker, listener = talking(rig)
    talker.talk(listener, packets=1)
    talker.media.sendto(packet, talker.server)
    assert listener.media.recv(4096) == packet


def test_broken_rtp_is_counted(rig):
    talker, listener = talking(rig)
    broken = [wire.rtp(1, 1, b"abc\0", flags=0x20), wire.rtp(1, 1, b"abc\5", flags=0x20),
              wire.rtp(1, 1, bytes(56), flags=15), wire.rtp(1, 1, b"\xbe\xde\0\1", flags=0x10),
              b"\x40" + VOICE[1:], VOICE[:11]]
    with rig.counting(rtp_malformed=len(broken)):
        for packet in broken:
            talker.media.sendto(packet, talker.server)
        talker.talk(listener)


def test_rtcp_is_understood_on_every_port_and_never_taken_for_voice(rig):
    talker, listener = rig.radios(2)
    talker.media.close()
    talker.media, rtcp = talker.bind(4000), rig.keep(talker.bind(4001))
    rig.call(talker, listener)
    rig.grant(talker)
    with rig.counting(rtcp_packets=4, rtcp_malformed=1, floor_malformed=0, voice_packets=3):
        for offset, sender in enumerate((talker.media, rtcp, talker.floor)):
            sender.sendto(RECEIVER_REPORT, (talker.server[0], wire.LOCAL_PORT + offset))
        talker.media.sendto(SENDER_REPORT, talker.server)
        talker.media.sendto(SENDER_REPORT[:20], talker.server)
        talker.talk(listener)
