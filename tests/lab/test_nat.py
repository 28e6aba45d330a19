# SPDX-License-Identifier: BSD-3-Clause
"""Latching, radios that share an address, strangers, and rate limits."""

import time

import pytest

from support import api, wire
from support.rig import dataplane_alone
from support.wire import Type

MEDIA_RATE, FLOOR_RATE = 200, 50
LAB = dataplane_alone({"limits": {"media-rate": MEDIA_RATE, "floor-rate": FLOOR_RATE}})


def rebind(rig, radio):
    """Its NAT gives it new ports. Returns the old sockets."""
    old = rig.keep(radio.media), rig.keep(radio.floor)
    radio.media, radio.floor = radio.bind(), radio.bind()
    return old


def open_call(rig, radio, other, latching):
    """With no floor control, so that both can talk."""
    rig.call(radio.participant(latching=latching), other, mode=api.FloorMode.NONE)


@pytest.mark.parametrize("latching", [api.Latching.FIRST, api.Latching.FOLLOW])
def test_a_first_request_from_another_port_is_answered_there(rig, latching):
    radio, other = rig.radios(2)
    rig.call(radio.participant(latching=latching), other)
    rebind(rig, radio)
    radio.take_floor()
    radio.talk(other)
    radio.release()
    radio.wait(Type.IDLE)
    rig.wait_status(radio, media=radio.media.getsockname(), floor=radio.floor.getsockname())
    other.take_floor()
    radio.wait(Type.TAKEN)
    other.talk(radio)


def test_without_latching_only_the_signalled_port_is_believed(rig):
    radio, other = rig.radios(2)
    rig.call(radio, other)
    signalled = rebind(rig, radio)
    with rig.counting(wrong_port=2, latched=0):
        radio.press()
        radio.send_voice()
    assert rig.client.participant_status(1).last_drop == "wrong_port"
    other.take_floor()
    assert other.send_voice() == signalled[0].recv(4096)


def test_a_port_that_changes_in_mid_call_is_followed(rig):
    radio, other = rig.radios(2)
    open_call(rig, radio, other, api.Latching.FOLLOW)
    for _ in range(3):
        rebind(rig, radio)
        radio.talk(other)
        rig.client.wait(api.DeliveryEvent, participant=1, media_port=radio.media.getsockname()[1])
        other.talk(radio)


def test_a_port_that_was_latched_once_stays(rig):
    radio, other = rig.radios(2)
    open_call(rig, radio, other, api.Latching.FIRST)
    radio.talk(other)
    latched = rebind(rig, radio)[0]
    with rig.counting(wrong_port=1):
        radio.send_voice()
    assert other.send_voice() == latched.recv(4096)


def test_an_invalid_packet_latches_nothing(rig):
    radio, other = rig.radios(2)
    rig.call(radio.participant(latching=api.Latching.FOLLOW), other)
    elsewhere = rig.keep(radio.bind())
    with rig.counting(rtp_malformed=1, floor_malformed=1, latched=0):
        elsewhere.sendto(b"\x40" + wire.rtp(1, 1)[1:], radio.server)
        request = bytes(wire.App(b"MCPT", Type.REQUEST, 1, [(0, b"\1\0")]))
        elsewhere.sendto(request[:-3] + b"\x09\1\0", (radio.server[0], wire.LOCAL_PORT + 2))
    other.take_floor()
    radio.wait(Type.TAKEN)
    other.talk(radio)


@pytest.mark.parametrize("address, counter", [("198.18.1.77", "stranger"),
                                              ("198.18.1.1", "wrong_port")])
@pytest.mark.parametrize("latching", list(api.Latching))
def test_a_late_packet_does_not_undo_a_move_by_signalling(rig, latching, address, counter):
    before, other = rig.radios(2)
    open_call(rig, before, other, latching)
    before.talk(other)
    after = rig.radio(1, address)
    open_call(rig, after, other, latching)
    with rig.counting(**{counter: 1}):
        before.send_voice()
    other.talk(after)
    assert wire.drain(before.media) == []


def test_repeating_a_participant_keeps_its_latched_port(rig):
    radio, other = rig.radios(2)
    signalled = radio.participant(latching=api.Latching.FIRST)
    rig.call(signalled, other, mode=api.FloorMode.NONE)
    rebind(rig, radio)
    radio.talk(other)
    rig.wait_status(radio, media=radio.media.getsockname())
    signalled.cell = api.cell(wire.CELLS[1])
    rig.client.execute(signalled)
    other.talk(radio)


@pytest.mark.parametrize("latching", [api.Latching.NEVER, api.Latching.FOLLOW])
def test_many_radios_share_the_address_of_a_relay(rig, latching):
    """They need local ports of their own only if they latch."""
    radios = [rig.radio(n, "198.18.1.200", wire.LOCAL_PORT + 4 * n * bool(latching))
              for n in range(1, 21)]
    rig.call(*(radio.participant(latching=latching) for radio in radios))
    for talker in radios[::7]:
        talker.take_floor()
        listeners = [radio for radio in radios if radio is not talker]
        listeners[0].wait(Type.TAKEN, granted_party=talker.user)
        with rig.counting(not_talker=1):
            listeners[-1].send_voice()
        talker.talk(*listeners)
        talker.release()
        talker.wait(Type.IDLE)


def test_a_stranger_changes_nothing(rig):
    talker, listener = rig.radios(2)
    rig.call(talker.participant(latching=api.Latching.FOLLOW), listener)
    talker.take_floor()
    stranger = rig.radio(1, "198.18.2.1")
    with rig.counting(stranger=3, latched=0):
        stranger.send_voice(b"not the talker")
        stranger.release()
        stranger.press(priority=255)
    talker.talk(listener)
    assert rig.client.dump(api.DumpSubject.CALLS, api.CallStatus)[0].talker == 1
    assert wire.drain(stranger.floor) == wire.drain(stranger.media) == []


@pytest.mark.parametrize("accepted, rate, send", [
    ("voice_packets", MEDIA_RATE, wire.Radio.send_voice),
    ("floor_messages", FLOOR_RATE, lambda radio: radio.send(Type.POSITION_REQUEST)),
], ids=["voice", "floor"])
def test_a_broken_radio_is_held_to_its_rate_and_others_are_not(rig, accepted, rate, send):
    broken, listener, talker, hearer = rig.radios(4)
    rig.call(broken, listener)
    rig.call(talker, hearer, id=2)
    rig.grant(broken)
    rig.grant(talker)
    before, started = rig.client.counters(), time.monotonic()
    for _ in range(1000):
        send(broken)
    while (risen := rig.client.counters() - before)[accepted] + risen["rate_limit"] < 1000:
        assert time.monotonic() < started + wire.TIMEOUT, risen
    # A second's worth may come at once.
    assert 0 < risen[accepted] <= rate * (1 + time.monotonic() - started) + 1
    assert rig.client.participant_status(1).rx_drops == risen["rate_limit"]
    talker.talk(hearer)
