# SPDX-License-Identifier: BSD-3-Clause
"""What a TAP port shows and AF_PACKET hides: IPv4 fragments, and the state of the link."""

import os

import pytest

from fplab.system import wait_for
from support import api, frames, wire
from support.frames import ethernet, ip, udp
from support.rig import UNLIMITED, dataplane_alone

pytestmark = pytest.mark.skipif(not os.access("/dev/net/tun", os.W_OK), reason="needs TAP")

# A radio on the TAP port, and the dataplane's address there.
ENDS = {"v4": (("198.19.0.1", 4000), ("198.19.0.3", wire.LOCAL_PORT)),
        "v6": (("2001:2:1::1", 4000), ("2001:2:1::3", wire.LOCAL_PORT))}
LAB = dataplane_alone(UNLIMITED | {
    "ports+": [{"name": "tap", "device": "net_tap0,iface=fp0", "mac": "02:00:00:00:00:03"}],
    "interfaces+": [{"port": "tap", "address": "198.19.0.3/24"},
                    {"port": "tap", "address": "2001:2:1::3/64"}],
    "neighbours": {"static": [{"address": radio[0], "mac": "02:00:00:00:00:01"}
                              for radio, _ in ENDS.values()]}})
VOICE = wire.rtp(9, 1)


@pytest.fixture
def tap(lab, rig):
    with lab.server.host.entered():
        return rig.keep(frames.Tap("fp0"))


@pytest.fixture(params=ENDS)
def ends(request):
    return ENDS[request.param]


@pytest.fixture
def listener(rig, ends):
    """A radio of sockets, of the same family, in a call with the one on the TAP port."""
    radio = rig.radio(1, "2001:2:0:1::1" if ":" in ends[0][0] else None)
    rig.call(radio, api.Participant(id=9, call=1, media=ends[0], local_port=wire.LOCAL_PORT),
             mode=api.FloorMode.NONE)
    return radio


def fragment(ends, data, *place):
    return ethernet(ip(ends[0][0], ends[1][0], data, fragment=place))


def fragments(ends, payload, size, identifier=1):
    whole = udp(*ends, payload)
    return [fragment(ends, whole[at:at + size], identifier, at, at + size < len(whole))
            for at in range(0, len(whole), size)]


def assert_nothing_was_forwarded(tap, ends, listener):
    tap.send(ethernet(frames.datagram(*ends, VOICE)))
    assert listener.media.recv(4096) == VOICE


def test_whole_packets_cross_both_ways(tap, ends, listener):
    assert_nothing_was_forwarded(tap, ends, listener)
    packet = listener.send_voice()
    assert tap.datagram(ends[0]).payload == packet


@pytest.mark.parametrize("order", [list, reversed])
def test_fragments_are_put_together(rig, tap, ends, listener, order):
    with rig.counting(reassembled=1):
        tap.send(*order(fragments(ends, VOICE, 32)))
    assert listener.media.recv(4096) == VOICE


def test_a_packet_beyond_the_mtu_leaves_in_fragments_up_to_the_limit(rig, tap, ends, listener):
    packet = wire.rtp(9, 1, bytes(range(256)) * 7)
    tap.send(*fragments(ends, packet, 1400))
    assert listener.media.recv(4096) == packet
    with rig.counting(too_long=1):
        tap.send(*fragments(ends, wire.rtp(9, 2, bytes(2037)), 1400, 2))
    assert_nothing_was_forwarded(tap, ends, listener)


def test_a_later_fragment_is_never_taken_for_a_packet(rig, tap, ends, listener):
    lookalike = udp(*ends, wire.rtp(9, 2, bytes(60)))
    with rig.counting(fragment=2, voice_packets=1):
        tap.send(fragment(ends, lookalike, 7, 80, False), fragment(ends, lookalike, 8, 80, True))
        assert_nothing_was_forwarded(tap, ends, listener)


def test_a_link_that_drops_is_reported_and_announced_on_its_return(lab, rig):
    def link_up():
        return rig.client.dump(api.DumpSubject.STATUS, api.PortStatus)[1].link_up

    with lab.server.host.entered():
        tap = rig.keep(frames.Tap("fp0"))
    lab.server.host.ip("link set fp0 down")
    wait_for(lambda: not link_up(), "the link to be reported down")
    assert "port tap: the link is down" in lab.dataplane.log()
    with pytest.raises(OSError, match="down"):
        tap.socket.recv(4096)
    lab.server.host.ip("link set fp0 up")
    tap.frame(frames.ARP, lambda frame: frame[38:42] == frames.packed("198.19.0.3"))
    assert link_up()
