# SPDX-License-Identifier: BSD-3-Clause
"""The directory's floor settings reach real radios, through SIP and both processes."""

import pytest

from fplab.options import Options
from support.radio import Radios, uri

USERS = {"unit1": {}, "unit2": {}, "unit3": {}, "dispatch": {"priority": 9},
         "covert": {"anonymous": True}}
GROUPS = {
    "cut-in": {"floor": "cut-in"},
    "dual": {"floor": "dual", "override-priority": 9},
    "multi": {"floor": "multi", "max-talkers": 2},
    "open": {"floor": "none"},
    "grace": {"override-priority": 9, "override-grace": True},
    "short-queue": {"queue-limit": 1},
    "no-queue": {"queueing": False},
    "brief": {"max-talk": "1s", "timers": {"retry-after": "1m"}},
    "ranked": {"members": [{"id": uri("dispatch"), "priority": 3},
                           {"id": uri("unit1"), "receive-only": True}]},
    "plain": {},
}
LAB = Options(directory={
    "users": [{"id": uri(name), **keys} for name, keys in USERS.items()],
    "groups": [{"id": uri(name), "type": "chat", "members": [*map(uri, USERS)], **keys}
               for name, keys in GROUPS.items()]})
BRIEF = "for=100ms"


@pytest.fixture
def radios(lab):
    with Radios() as started:
        started.do("radio dispatch,unit{1..3}")
        yield started


def test_with_cut_in_an_equal_takes_the_floor(radios):
    radios.do("*: join cut-in", "unit1: press")
    radios.do(f"unit2: talk {BRIEF}", "unit1: wait revoked cause=4",
              "unit3: wait heard talker=unit2")
    assert radios.events.heard_all("unit3", "unit2")


@pytest.mark.parametrize("group, second", [("dual", "dispatch"), ("multi", "unit2")])
def test_two_talkers_are_both_heard_and_a_third_waits(radios, group, second):
    radios.do(f"*: join {group}", "unit1: press", f"{second}: press", "unit3: press",
              "unit3: wait queued position=1", "unit3: release", f"{second}: release",
              f"unit1,unit3: wait heard talker={second}", "unit1: release",
              f"{second},unit3: wait heard talker=unit1")
    assert not radios.events.of(None, "revoked")
    for listener, talker in (("unit3", "unit1"), ("unit3", second), ("unit1", second),
                             (second, "unit1")):
        assert radios.events.heard_all(listener, talker), radios.events


def test_without_floor_control_all_talk_at_once(radios):
    radios.do("unit2: establish", "*: join open", "*: wait joined floor_control=false",
              f"unit1,unit2: talk {BRIEF}", "unit3: wait heard packets=5",
              "unit3: wait heard packets=5")
    assert not radios.events.of(None, "granted")


def test_with_grace_the_overrider_waits_for_the_release(radios):
    radios.do("*: join grace", "unit1: press", f"dispatch: talk {BRIEF}",
              "unit1: wait revoked cause=4", "dispatch: wait queued position=1")


@pytest.mark.parametrize("group, first, cause", [("short-queue", "unit1,unit2", 7),
                                                 ("no-queue", "unit1", 1)])
def test_a_request_that_cannot_wait_is_denied(radios, group, first, cause):
    radios.do(f"*: join {group}", f"{first}: press")
    assert radios.refusal("unit3: talk")["cause"] == cause


def test_who_talks_too_long_must_wait(radios):
    radios.do("*: join brief", "unit1: press", "unit1: wait granted duration=1",
              f"unit2: talk {BRIEF}", "unit1: wait revoked cause=2")
    assert radios.refusal("unit1: talk")["cause"] == 4


def test_a_members_entry_caps_its_priority_or_silences_it(radios):
    radios.do("dispatch,unit1: join ranked", "dispatch: talk for=20ms priority=200",
              "dispatch: wait granted priority=3")
    assert radios.refusal("unit1: talk")["cause"] == 5


def test_an_anonymous_talker_is_heard_but_not_named(radios):
    radios.do("radio covert", "covert,unit1: join plain")
    radios.speak("covert", "unit1", options=BRIEF)
    assert "talker" not in radios.wait("unit1", "taken")
