# SPDX-License-Identifier: BSD-3-Clause
"""fpradio on broadcast bearers: following them, leaving them, handovers and system calls."""

import pytest

from fplab.options import Options
from fplab.server import CELLS
from support.radio import Radios, uri

UNITS = [f"unit{number}" for number in range(1, 6)]
TIMERS = {"start-listeners": 2, "t16": "100ms"}
LAB = Options(
    directory={"users": [*({"id": uri(unit)} for unit in UNITS),
                         {"id": uri("dispatch"), "allow": ["system-call"]}],
               "groups": [{"id": uri("fire"), "type": "chat", "members": [*map(uri, UNITS)]}]},
    dataplane_config={"bearers": [
        {"id": 1, "tmgi": "00000100f110", "group": "239.18.0.1:6000", "cells": [CELLS[0]],
         **TIMERS},
        {"id": 2, "tmgi": "00000200f110", "group": "[ff3e::18]:6000", "cells": [CELLS[1]],
         **TIMERS}]})


@pytest.fixture
def radios(lab):
    """Two radios on each bearer, and one outside their coverage."""
    with Radios() as started:
        started.do(f"radio unit1,unit2 cell={CELLS[0]}", f"radio unit3,unit4 cell={CELLS[1]}",
                   f"radio unit5 cell={CELLS[2]}", "unit{1..4}: wait listening", "*: join fire")
        yield started


def finish_burst(radios, talker):
    listeners = [unit for unit in UNITS if unit != talker]
    radios.do(f"{talker}: release", f"{','.join(listeners)}: wait heard")
    for listener in listeners:
        assert radios.events.heard_all(listener, talker), radios.events


def test_nothing_is_lost_or_doubled_on_the_way_to_a_bearer_and_back(radios):
    radios.do("unit5: press", "unit{1..4}: wait mapped", "sleep 1s", "unit1: listen off",
              "unit1: wait not-listening", "sleep 100ms")
    finish_burst(radios, "unit5")
    for unit in UNITS[:4]:
        assert radios.wait(unit, "heard")["by_bearer"] > 0
    assert any(each["duplicates"] for each in radios.events.of(None, "heard"))


def test_a_talker_on_a_bearer_does_not_hear_itself(radios):
    radios.do("unit1: press", "unit1,unit2: wait mapped", "sleep 800ms")
    finish_burst(radios, "unit1")
    assert radios.wait("unit2", "heard")["by_bearer"] > 0
    assert not radios.events.of("unit1", "hearing")


def test_handovers_between_bearers_lose_nothing(radios):
    radios.do("unit5: press", "unit{1..4}: wait mapped", "sleep 700ms", "*: forget",
              f"unit1: move {CELLS[1]}", "unit1: wait mapped bearer=00000200f110",
              f"unit5: move {CELLS[0]}", f"unit3: move {CELLS[2]}", "unit3: wait not-listening")
    finish_burst(radios, "unit5")


def test_a_system_call_interrupts_and_gives_back(radios):
    radios.do("radio dispatch", "dispatch: call system-call",
              "unit{1..4}: wait joined call=system-call by_bearer=true",
              "unit5: wait invited call=system-call", "unit{1..5}: wait held call=fire")
    radios.speak("dispatch", *UNITS)
    assert not any(radios.events.of(unit, "invited") for unit in UNITS[:4])
    radios.do("dispatch: leave", "unit{1..5}: wait resumed call=fire", "unit5: press",
              "unit{1..4}: wait hearing call=fire talker=unit5")
