# SPDX-License-Identifier: BSD-3-Clause
"""Broadcast bearers, as ordinary kernel sockets receive them, and the choice between bearers."""

import ipaddress
import socket
import struct

import pytest

from fplab.network import BRIDGE
from fplab.system import wait_for
from support import api, frames, wire
from support.rig import NEVER_MS, UNLIMITED, Rig, dataplane_alone
from support.stream import Stream
from support.wire import Type

LAB = dataplane_alone(UNLIMITED)
GROUP, GROUP6, PORT = "239.1.1.1", "ff3e::8000:1", 5000
TMGI = bytes.fromhex("00000100f110")
MAP, UNMAP = 0, 1
UNICAST, BROADCAST, PREEMPTED = api.Delivery.UNICAST, api.Delivery.BROADCAST, api.Delivery.PREEMPTED


def add_bearer(rig, **changes):
    rig.client.execute(api.Bearer(**{
        "id": 1, "group": (GROUP, PORT), "tmgi": TMGI, "start_listeners": 2, "overlap_ms": 1,
        "t15_ms": NEVER_MS, "t16_ms": NEVER_MS, "t17_ms": 5,
        "cells": [api.cell(name) for name in wire.CELLS[:2]]} | changes))


def join(rig, port, group=GROUP):
    index = socket.if_nametoindex(BRIDGE)
    if ":" in group:
        bound = rig.keep(socket.socket(socket.AF_INET6, socket.SOCK_DGRAM))
        bound.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_JOIN_GROUP,
                         frames.packed(group) + struct.pack("I", index))
    else:
        bound = rig.keep(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        bound.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP,
                         frames.packed(group) + struct.pack("4xI", index))
    bound.bind((group, port))
    bound.settimeout(wire.TIMEOUT)
    return bound


def listening(radios, call=1):
    return [radio.participant(call=call, bearer=1) for radio in radios]


def wait_served(rig, radios, delivery):
    for radio in radios:
        rig.wait_status(radio, delivery=delivery)


def mapped_calls(rig):
    return {each.call for each in rig.client.dump(api.DumpSubject.BEARERS, api.SubchannelStatus)
            if each.media_port}


def read_map(data):
    """Returns the group, its address, and its media and floor ports."""
    message = wire.App.decode(data)
    fields = dict(message.fields)
    assert (message.name, message.subtype, fields[1]) == (b"MCMC", MAP, TMGI)
    # With no floor m-line, control shares the media port.
    ports = struct.unpack_from("!II" if fields[0][0] & 15 else "!I", fields[0], 2)
    address = ipaddress.ip_address(fields[0][2 + 4 * len(ports):])
    return fields[2].decode(), str(address), ports[-1], ports[0]


def next_control(bound):
    """Passes over floor messages."""
    while (message := wire.App.decode(bound.recv(4096))).name != b"MCMC":
        pass
    return message


@pytest.mark.parametrize("group", [GROUP, GROUP6])
def test_multicast_carries_voice_taken_and_idle_once_for_both_workers(rig, group):
    general, voice, control = (join(rig, PORT + offset, group) for offset in (0, 4, 6))
    talker, outsider, *listeners = rig.radios(6)
    add_bearer(rig, group=(group, PORT))
    rig.call(talker, outsider, *listening(listeners))
    assert read_map(general.recv(4096)) == ("sip:fire@example.org", group, PORT + 4, PORT + 6)
    wait_served(rig, listeners, BROADCAST)
    for radio in listeners:
        radio.sync()
    wire.drain(control)

    talker.take_floor()
    taken = wire.Floor.decode(control.recv(4096))
    assert taken.matches(Type.TAKEN, granted_party=talker.user)
    outsider.wait(Type.TAKEN, sequence=taken.sequence)
    for _ in range(10):
        assert talker.send_voice() == voice.recv(4096) == outsider.media.recv(4096)
    listeners[0].press()
    listeners[0].expect(Type.DENY)
    talker.release()
    assert wire.Floor.decode(control.recv(4096)).type == Type.IDLE

    assert all(radio.sync() == wire.drain(radio.media) == [] for radio in listeners)
    assert wire.drain(voice) == wire.drain(control) == []
    status = rig.client.dump(api.DumpSubject.BEARERS, api.BearerStatus)[0]
    assert status.packets == 10 and status.copies_saved >= 30
    rig.client.remove(api.Call, 1)
    assert next_control(control).subtype == UNMAP


@pytest.mark.parametrize("group", [GROUP, GROUP6])
@pytest.mark.parametrize("gateway", ["198.18.1.250", "2001:2:0:1::250"])
def test_mb2u_tunnel_carries_whole_ip_packets(rig, gateway, group):
    bmsc = rig.radio(250, gateway).media
    talker, *listeners = rig.radios(3)

    def inner(port):
        """Its lengths and checksums are checked."""
        while (found := frames.read_datagram(bmsc.recv(4096))).destination != (group, port):
            pass
        assert not ipaddress.ip_address(found.source[0]).is_unspecified
        return found

    add_bearer(rig, group=(group, PORT), tunnel=bmsc.getsockname()[:2])
    rig.call(talker, *listening(listeners))
    _, address, media_port, floor_port = read_map(inner(PORT).payload)
    assert address == group
    wait_served(rig, listeners, BROADCAST)
    talker.take_floor()
    while wire.Floor.decode(inner(floor_port).payload).type != Type.TAKEN:
        pass
    for size in (61, 60, 1, 1000):
        packet = talker.send_voice(bytes(range(250))[:size].ljust(size, b"\xff"))
        found = inner(media_port)
        assert (found.payload, found.dscp) == (packet, 46)
    assert all(wire.drain(radio.media) == [] for radio in listeners)


def test_a_bearer_from_the_configuration_is_used(start_lab):
    start_lab(dataplane_alone({"bearers": [{
        "id": 1, "tmgi": TMGI.hex(), "group": f"{GROUP}:{PORT}", "cells": list(wire.CELLS),
        "start-listeners": 1, "overlap": "1ms"}]}))
    with Rig() as rig:
        talker, listener = rig.radios(2)
        voice = join(rig, PORT + 4)
        rig.call(talker, *listening([listener]))
        wait_served(rig, [listener], BROADCAST)
        talker.take_floor()
        assert talker.send_voice() == voice.recv(4096)


def test_the_number_of_listeners_decides_with_hysteresis(rig):
    radios = rig.radios(4)
    add_bearer(rig, start_listeners=4, stop_listeners=2)
    rig.call(*radios)
    for count, mapped in ((3, False), (4, True), (3, True), (2, True), (1, False), (3, False)):
        rig.call(*listening(radios[:count]), *radios[count:])
        wait_served(rig, radios[:count], BROADCAST if mapped else UNICAST)
        wait_served(rig, radios[count:], UNICAST)
        wait_for(lambda: mapped_calls(rig) == ({1} if mapped else set()), "the choice")


def test_unicast_goes_on_until_a_radio_can_have_tuned_in(rig):
    talker, *listeners = rig.radios(3)
    voice = join(rig, PORT + 4)
    add_bearer(rig, overlap_ms=NEVER_MS)
    rig.call(talker, *listening(listeners))
    rig.client.wait(api.CallEvent, change=api.CallChange.MAPPED)
    talker.take_floor()
    talker.talk(*listeners, packets=1)
    assert voice.recv(4096) == wire.rtp(1, 1)


def test_a_radio_outside_the_bearers_cells_keeps_unicast(rig):
    talker, roamer, *listeners = rig.radios(4)
    add_bearer(rig)
    rig.call(talker, *listening([roamer, *listeners]))
    wait_served(rig, [roamer], BROADCAST)
    talker.take_floor()
    rig.call(roamer.participant(bearer=1, cell=api.cell(wire.CELLS[2])))
    talker.talk(roamer)
    wait_served(rig, listeners, BROADCAST)


@pytest.mark.parametrize("urgency", [{"priority": 1}, {"rank": api.Rank.EMERGENCY}])
def test_a_full_bearer_goes_to_the_call_that_matters_more(rig, urgency):
    talker, *first = rig.radios(3)
    second = rig.radios(3, first=4)
    add_bearer(rig, capacity=1)
    rig.call(talker, *listening(first))
    wait_served(rig, first, BROADCAST)
    rig.call(*listening(second, 2), id=2, group="sip:medical@example.org")
    assert mapped_calls(rig) == {1}

    rig.call(id=2, group="sip:medical@example.org", **urgency)
    wait_served(rig, second, BROADCAST)
    assert mapped_calls(rig) == {2}
    talker.take_floor()
    talker.talk(*first)
    rig.client.remove(api.Call, 2)
    wait_served(rig, first, BROADCAST)


def test_map_repeats_and_silence_unmaps_until_the_next_burst(rig):
    general, control = join(rig, PORT), join(rig, PORT + 6)
    talker, *listeners = rig.radios(3)
    add_bearer(rig, t15_ms=1000, t16_ms=20, c17=2)
    rig.call(talker, *listening(listeners))
    assert len({read_map(general.recv(4096)) for _ in range(3)}) == 1
    for _ in range(2):
        unmap = next_control(control)
        assert (unmap.subtype, unmap.fields) == (UNMAP, [(2, b"sip:fire@example.org")])
    wait_for(lambda: not mapped_calls(rig), "the subchannel to come free")
    wait_served(rig, listeners, UNICAST)
    assert wire.drain(control) == []

    wire.drain(general)
    talker.take_floor()
    talker.talk(*listeners, packets=1)
    assert read_map(general.recv(4096))[2] == PORT + 4


def test_a_system_call_takes_the_general_purpose_subchannel_with_no_listener(rig):
    general = join(rig, PORT)
    talker = rig.radio(1)
    add_bearer(rig)
    rig.call(talker, flags=api.CallFlag.SYSTEM)
    rig.client.execute(api.Broadcast(call=1, bearer=1))
    assert read_map(general.recv(4096))[2] == PORT
    talker.take_floor()
    assert talker.send_voice() in iter(lambda: general.recv(4096), None)


def test_removing_a_bearer_returns_its_listeners_to_unicast(rig):
    talker, *listeners = rig.radios(3)
    add_bearer(rig)
    rig.call(talker, *listening(listeners))
    wait_served(rig, listeners, BROADCAST)
    talker.take_floor()
    rig.client.remove(api.Bearer, 1)
    talker.talk(*listeners)


def test_100_bearer_switches_during_speech_lose_nothing(rig):
    """The call itself is mapped and unmapped each time. One radio stays on unicast."""
    talker, outsider, *listeners = rig.radios(4)
    voice = join(rig, PORT + 4)
    add_bearer(rig, capacity=1, t17_ms=1, c17=1)
    rig.call(talker, outsider, *listeners)
    talker.take_floor()
    stream = Stream(talker, voice, outsider.media, *(radio.media for radio in listeners),
                    pacer=outsider.media)
    tuned = set()  # the packets sent while the radios were listening
    for _ in range(50):
        first = len(stream.sent)
        for bearer, delivery in ((1, BROADCAST), (0, UNICAST)):
            stream.during(rig.client, *(radio.participant(bearer=bearer) for radio in listeners))
            while any(rig.client.participant_status(radio.number).delivery != delivery
                      for radio in listeners):
                stream.send()
            if bearer:
                stream.send(8)
        tuned.update(stream.sent[first:])
        stream.send(4)
        stream.finish(outsider.media, *(radio.media for radio in listeners))

    assert stream.received[outsider.media] == stream.sent
    for radio in listeners:
        unicast = stream.received[radio.media]
        assert set(unicast) | (tuned & set(stream.received[voice])) == set(stream.sent)
        assert unicast == sorted(set(unicast)) and len(unicast) < len(stream.sent)
    assert stream.received[voice] == sorted(set(stream.received[voice]))


def test_a_full_cell_preempts_the_lowest_call_and_gives_back(rig):
    cell = api.cell("001-01-00000ff")
    talker, chief, *inside = rig.radios(6)
    routine, urgent = inside[:2], inside[2:]
    rig.client.execute(api.Cell(id=cell, capacity=3))
    rig.callback(rig.client.remove, api.Cell, cell)
    rig.call(talker, *(radio.participant(cell=cell) for radio in routine), priority=1)
    rig.call(chief, *(radio.participant(call=2, cell=cell) for radio in urgent), id=2, priority=1)
    talker.take_floor()
    chief.take_floor()

    # An equal does not displace a running stream.
    rig.wait_status(urgent[1], delivery=PREEMPTED)
    talker.talk(*routine)
    chief.talk(urgent[0])

    rig.call(id=2, priority=2)
    rig.client.wait(api.DeliveryEvent, participant=routine[1].number, delivery=PREEMPTED)
    chief.talk(*urgent)
    talker.talk(routine[0])
    status, = (each for each in rig.client.dump(api.DumpSubject.CELLS, api.CellStatus)
               if each.cell == cell)
    assert (status.unicast, status.preempted) == (3, 1)

    rig.client.remove(api.Call, 2)
    talker.talk(*routine)


@pytest.mark.parametrize("tunnelled", [False, True])
def test_a_capture_of_a_call_has_what_its_bearer_sends(rig, tunnelled):
    talker, *listeners = rig.radios(3)
    far_end = rig.radio(250).media if tunnelled else join(rig, PORT + 4)
    add_bearer(rig, tunnel=far_end.getsockname() if tunnelled else None)
    rig.call(talker, *listening(listeners))
    wait_served(rig, listeners, BROADCAST)
    rig.client.execute(api.Capture(call=1))
    rig.grant(talker)
    packet = talker.send_voice()
    while not (frame := rig.client.wait(api.Packet, outbound=1).data).endswith(packet):
        pass
    assert frames.read_datagram(frame[14:]).destination == far_end.getsockname()
    while not far_end.recv(4096).endswith(packet):
        pass
