# SPDX-License-Identifier: BSD-3-Clause
"""Calls that radios run themselves: each off-network, and again through the IOPS function."""

import pytest

from fplab.options import Options
from fplab.system import wait_for
from support.radio import Radios, uri

UNITS = ["unit1", "unit2", "unit3", "unit4"]
LAB = Options(directory={
    "users": [{"id": uri(unit), "allow": ["private-call", "emergency"]} for unit in UNITS],
    "groups": [{"id": uri("fire"), "type": "chat", "members": [*map(uri, UNITS)]}]})


@pytest.fixture(params=["off-network", "iops"])
def air(lab, request):
    """No radio yet."""
    with Radios("--mode", request.param) as started:
        yield started


@pytest.fixture
def radios(air):
    air.do("radio unit{1..3}", "*: affiliate fire")
    return air


@pytest.fixture
def call(radios):
    radios.do("unit1: call fire", "*: wait joined")
    return radios


def test_an_announced_call_is_joined_and_confirmed(radios):
    radios.do("radio unit4", "unit1: call fire confirm",
              "unit2,unit3: wait joined call=fire originator=unit1")
    for unit in ("unit2", "unit3"):
        radios.wait("unit1", "accepted", user=unit)
    radios.speak("unit1", "unit2", "unit3")
    assert not radios.events.of("unit4", "joined") + radios.events.of("unit4", "hearing")
    assert "not affiliated" in radios.refusal("unit4: call fire")["cause"]


def test_a_latecomer_joins_passively_on_the_periodic_announcement(air):
    air.do("radio unit1 refresh=300ms", "unit1: affiliate fire", "unit1: call fire",
           "radio unit2", "unit2: affiliate fire", "unit2: wait joined originator=unit1")
    air.speak("unit2", "unit1")


def test_a_latecomer_who_calls_joins_the_running_call(call):
    call.do("radio unit4", "unit4: join fire")
    assert call.wait("unit4", "joined")["originator"] == uri("unit1")
    call.speak("unit4", "unit1", "unit2", "unit3")


def test_calls_that_start_together_become_one(radios):
    radios.do("*: call fire")
    wait_for(lambda: len({radios.wait(unit, "joined")["originator"] for unit in UNITS[:3]}) == 1,
             "one call")
    radios.speak("unit2", "unit1", "unit3")


def test_the_talker_invites_a_newcomer(call):
    call.do("unit2: press", "radio unit4", "unit4: affiliate fire",
            "unit2: wait accepted user=unit4 timeout=5s", "unit4: wait hearing")


def test_who_leaves_stays_out_until_an_emergency(call):
    call.do("unit3: leave", "radio unit4", "unit4: join fire")
    call.speak("unit1", "unit2")
    assert len(call.events.of("unit3", "joined")) == 1 and not call.events.of("unit3", "hearing")
    call.do("unit1: upgrade emergency", "unit3: wait emergency active=true")
    call.speak("unit1", "unit3")


def test_an_inactive_call_is_released(air):
    air.do("radio unit1,unit2 hang-time=500ms", "*: affiliate fire", "unit1: call fire",
           "*: wait left reason=inactivity")
    assert "in no call" in air.refusal("unit1: talk")["cause"]
    air.do("radio unit3", "unit3: private unit1", "unit1: wait left call=unit3 reason=inactivity",
           "unit3: wait left reason=released")


def test_a_broadcast_is_one_way_and_ends_with_its_originator(radios):
    radios.do("unit1: call fire broadcast", "unit2,unit3: wait joined")
    assert radios.refusal("unit2: talk")["cause"] == 5
    radios.speak("unit1", "unit2", "unit3")
    radios.do("unit1: leave", 'unit2,unit3: wait left reason="the broadcast has ended"')


@pytest.mark.parametrize("state", ["emergency", "imminent-peril"])
def test_an_urgent_call_is_started_and_cancelled_by_who_may(radios, state):
    radios.do("radio unit4 cancel-any=on", "unit4: affiliate fire", f"unit1: call fire {state}",
              f"*: wait {state} active=true user=unit1")
    radios.speak("unit1", "unit2")
    assert "cancel-any" in radios.refusal(f"unit2: cancel {state}")["cause"]
    radios.do(f"unit4: cancel {state}", f"*: wait {state} active=false user=unit4")


def test_an_upgrade_to_emergency_takes_the_floor(call):
    call.do("unit1: press", "unit2: upgrade emergency for=100ms", "unit1: wait revoked cause=4",
            "*: wait emergency active=true user=unit2", "unit3: wait heard talker=unit2",
            "unit2: cancel emergency", "*: wait emergency active=false")
    assert call.events.heard_all("unit3", "unit2")


def test_the_floor_is_taken_in_silence_and_released(call):
    call.speak("unit2", "unit1", "unit3")
    call.do("unit1,unit3: wait taken talker=unit2", "unit1,unit3: wait idle")


def test_of_simultaneous_requests_the_higher_priority_wins(air):
    air.do("radio unit1", "radio unit2,unit3 pace=400ms", "radio unit4 pace=400ms priority=5",
           "*: affiliate fire", "unit1: call fire", "*: wait joined", "unit{2..4}: press")
    assert [each["radio"] for each in air.events.of(None, "granted")] == ["unit4"]
    assert {each["position"] for each in air.events.of(None, "queued")} == {1, 2}


def test_the_queue_is_handed_over_with_the_floor(call):
    call.do("unit1: press", "unit3: press", "unit2: press", "unit2: wait queued position=2",
            "unit1: release", "unit3: wait granted", "unit2: wait queued position=1",
            "unit3: release", "unit2: wait granted", "unit2: release",
            "unit1: wait heard talker=unit2")
    assert [each["radio"] for each in call.events.of(None, "granted")] == [
        "unit1", "unit3", "unit2"]
    assert call.events.heard_all("unit1", "unit2") and call.events.heard_all("unit1", "unit3")


def test_without_a_queue_a_request_is_denied_unless_it_overrides(call):
    call.do("radio unit4 queueing=off priority=5", "unit4: join fire",
            "unit1: press")
    assert call.refusal("unit4: talk priority=1")["cause"] == 1
    call.do("unit4: talk for=100ms", "unit1: wait revoked cause=4",
            "unit2: wait heard talker=unit4")
    assert call.events.heard_all("unit2", "unit4")


def test_a_talker_who_never_stops_gives_way(air):
    air.do("radio unit1,unit2 max-talk=300ms", "*: affiliate fire", "unit1: call fire",
           "unit2: wait joined", "unit1: press", "unit2: talk for=100ms",
           "unit1: wait revoked cause=2")


def test_a_private_call_commences_automatically_and_is_released(radios):
    radios.do("unit1: private unit2 for=100ms", "unit2: wait invited caller=unit1 manual=false",
              "unit2: wait heard talker=unit1")
    assert radios.events.heard_all("unit2", "unit1")
    radios.speak("unit2", "unit1")
    assert radios.refusal("unit3: private unit2")["reason"] == "busy"
    radios.do("unit2: leave", "unit1: wait left reason=released")
    assert not radios.events.of("unit3", "hearing")
    assert radios.refusal("unit1: private unit4")["reason"] == "not discovered"


def test_a_manual_private_call_is_declined_given_up_or_answered(radios):
    ring = ["unit1: private unit2 manual &", "unit1: wait ringing",
            "unit2: wait invited manual=true"]
    radios.do(*ring, "unit2: decline", "unit1: wait refused reason=declined")
    radios.do(*ring, "unit1: leave", "unit2: wait left reason=released")
    radios.do(*ring, "unit2: answer", "unit1: wait joined")
    radios.speak("unit1", "unit2")


def test_a_private_emergency_is_started_cancelled_and_upgraded_to(air):
    air.do("radio unit1,unit2 answer=manual", "unit1: private unit2 emergency",
           "unit2: wait emergency active=true user=unit1")
    air.speak("unit1", "unit2")
    air.do("unit1: cancel emergency", "unit2: wait emergency active=false", "unit1: press",
           "unit2: upgrade emergency for=100ms", "unit1: wait emergency active=true user=unit2",
           "unit1: wait revoked cause=4")
