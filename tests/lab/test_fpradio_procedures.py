# SPDX-License-Identifier: BSD-3-Clause
"""fpradio drives each on-network procedure, and voice crosses wherever a call results."""

import pytest

from fplab.options import Options
from support.radio import Radios, uri

UNITS = [uri(name) for name in ("unit1", "unit2", "unit3")]
EVERYONE = [*UNITS, uri("dispatch")]
OWN_RIGHTS = ["private-call", "emergency", "imminent-peril", "alert"]
LAB = Options(directory={
    "users": [*({"id": unit, "allow": OWN_RIGHTS, "organisation": "Brigade"} for unit in UNITS),
              {"id": uri("dispatch"), "priority": 9,
               "allow": [*OWN_RIGHTS, "cancel-any", "broadcast", "regroup", "force-answer",
                         "release-call", "supervise-floor", "manage-affiliations"]}],
    "groups": [*({"id": uri(name), "type": "chat", "members": EVERYONE}
                 for name in ("fire", "flood")),
               *({"id": uri(name), "type": "prearranged", "members": EVERYONE}
                 for name in ("medical", "police")),
               {"id": uri("secret"), "type": "prearranged", "members": [uri("dispatch")]}],
    "aliases": [{"id": uri("duty"), "users": UNITS[1:], "max-holders": 1, "take-over": True}],
})
BRIEF = "for=60ms"


@pytest.fixture
def radios(lab):
    with Radios() as started:
        started.do("radio dispatch,unit{1..3} position=48.87,2.30")
        yield started


def test_affiliation(radios):
    radios.do("dispatch: watch medical", "unit1: affiliate medical police",
              "dispatch: wait affiliated user=unit1 group=medical", "unit1: deaffiliate medical",
              "dispatch: wait deaffiliated user=unit1", "dispatch: affiliate medical user=unit2",
              "dispatch: wait affiliated user=unit2")
    assert not radios.events.of("unit1", "deaffiliated", group="police")
    assert radios.refusal("unit1: affiliate secret")["group"] == uri("secret")
    assert radios.refusal("unit3: call medical")["warning"] == 120


def test_prearranged_call_with_late_entry_rejoin_and_release(radios):
    radios.do("dispatch,unit1,unit2: affiliate medical", f"unit1: call medical {BRIEF}",
              "dispatch,unit2: wait joined call=medical", "dispatch: participants",
              "unit3: affiliate medical", "unit3: wait invited",
              "dispatch: wait connected user=unit3", "unit2: leave",
              "dispatch: wait disconnected user=unit2", "unit2: rejoin")
    assert radios.events.of("unit1", "talked", packets=3)
    radios.speak("unit2", "unit1", "unit3", options=BRIEF)
    radios.do("dispatch: end medical", "*: wait left")


def test_broadcast_to_two_groups(radios):
    radios.do("unit1: affiliate medical", "unit2: affiliate police",
              "dispatch: affiliate medical police", "dispatch: call medical police broadcast",
              "unit1,unit2: wait invited broadcast=true")
    assert radios.refusal("unit1: talk")["event"] == "denied"
    radios.speak("dispatch", "unit1", "unit2", options=BRIEF)
    radios.do("unit1,unit2: wait left")


def test_a_call_to_a_list_of_users(radios):
    assert "`users`" in radios.refusal("dispatch: call unit1 unit2")["cause"]
    radios.do("dispatch: call unit1 unit2 users", "unit1,unit2: wait joined")
    radios.speak("unit1", "dispatch", "unit2", options=BRIEF)


def test_emergency_and_imminent_peril(radios):
    radios.do("unit1,unit2: join fire", "unit1: upgrade imminent-peril",
              "unit1: wait changed request=upgrade",
              "unit2: wait imminent-peril active=true", "unit1: cancel imminent-peril",
              "unit2: wait imminent-peril active=false", "unit2: press",
              f"unit1: upgrade emergency {BRIEF}", "unit2: wait revoked",
              "unit2: wait emergency active=true user=unit1",
              "unit2: wait heard talker=unit1 packets=3", "unit1: cancel emergency",
              "unit2: wait emergency active=false")


def test_alert(radios):
    radios.do("dispatch,unit1: affiliate medical", "unit1: alert medical",
              "unit1: wait alert-received",
              "dispatch: wait alert active=true user=unit1 organisation=Brigade "
              "position=48.8700,2.3000",
              "dispatch: cancel alert medical user=unit1", "unit1: wait alert active=false")


def test_private_calls(radios):
    radios.do("unit1: private unit2", "unit2: wait joined")
    radios.speak("unit2", "unit1", options=BRIEF)
    radios.do("unit2: leave", "unit1: wait left", "unit1: private unit3 manual duplex &",
              "unit1: wait ringing", "unit3: answer", "unit1: wait joined floor_control=false",
              f"unit1,unit3: talk {BRIEF}", "unit1,unit3: wait heard packets=3")


def test_private_emergencies(radios):
    radios.do("unit1: private unit2 emergency", "unit2: wait emergency active=true",
              "unit1: cancel emergency", "unit2: wait emergency active=false", "unit1: press",
              f"unit2: upgrade emergency {BRIEF}", "unit1: wait revoked",
              "unit1: wait heard talker=unit2 packets=3", "unit2: cancel emergency")


def test_a_group_call_to_an_alias(radios):
    radios.do("unit2: activate duty", "unit1: call duty", "unit2: wait joined")
    radios.speak("unit1", "unit2", options=BRIEF)


def test_private_calls_that_come_to_nothing(radios):
    radios.do("unit1: private unit2 manual &", "unit2: wait invited manual=true", "unit2: decline",
              "unit1: wait refused warning=110", "unit1: private unit3 manual &",
              "unit3: wait invited", "unit1: leave", "unit3: wait left")
    assert radios.refusal("unit1: private unit2 force")["warning"] == 143
    assert not radios.events.of(None, "joined")


def test_first_to_answer(radios):
    radios.do("unit1: private unit2 unit3 &", "unit2,unit3: wait invited", "unit3: answer",
              "unit1: wait joined call=unit3", "unit2: wait left")
    radios.speak("unit1", "unit3", options=BRIEF)


def test_functional_alias(radios):
    radios.do("unit2: activate duty")
    assert radios.refusal("unit3: activate duty")["event"] == "refused"
    radios.do("unit3: activate duty take-over", "unit2: wait deactivated alias=duty",
              "unit1: private duty alias", "unit3: wait invited called_alias=duty")
    radios.speak("unit1", "unit3", options=BRIEF)
    radios.do("unit1: leave", "unit1: join fire", f"unit3: join fire as=duty {BRIEF}",
              "unit1: wait taken alias=duty", "unit3: deactivate duty")


@pytest.mark.parametrize("members", ["medical police", "dispatch unit1 unit2 users like=medical"])
def test_regroup(radios, members):
    radios.do("dispatch,unit1: affiliate medical", "unit2: affiliate police",
              f"dispatch: regroup storm {members}", "unit1,unit2: wait regrouped group=storm",
              "dispatch: call storm", "unit1,unit2: wait joined call=storm")
    radios.speak("unit1", "unit2", options=BRIEF)
    radios.do("dispatch: ungroup storm", "unit1,unit2: wait ungrouped", "unit1,unit2: wait left")


def test_two_calls_on_a_pre_established_session(radios):
    radios.do("unit1: establish calls=2", "unit1,unit2: join fire", "unit3: private unit1",
              "unit1: wait joined call=unit3")
    radios.speak("unit1", "unit3", options=BRIEF)
    radios.speak("unit1", "unit2", options=f"{BRIEF} call=fire")
    radios.do("unit3: leave", "unit1: wait left call=unit3", "unit1: leave fire",
              f"unit1: private unit3 {BRIEF}", "unit3: wait heard talker=unit1 packets=3")
    assert len({each["ssrc"] for each in radios.events.of("unit1", "talked")}) == 2


def test_the_more_urgent_of_two_calls_is_heard(radios):
    radios.do("unit1,unit2: join fire", "unit1,unit3: join flood",
              "unit1: prioritise urgent call=fire", "unit2: press", "unit1: wait hearing call=fire",
              "sleep 200ms", f"unit3: talk {BRIEF}", "unit2: release", "unit1: wait heard")
    assert not radios.events.of("unit1", "hearing", call="flood")


def test_a_supervisor_clears_the_queue_and_revokes(radios):
    radios.do("*: join fire", "unit1: press", "unit2: press", "dispatch: clear-queue unit2",
              "unit2: wait lost", "dispatch: revoke unit1", "unit1: wait revoked cause=7")


def test_a_registration_is_kept_alive(radios):
    radios.do("unit2: unregister")
    assert radios.refusal("unit1: private unit2")["status"] in (404, 480)
    radios.do("radio spare user=unit2 expires=2s", "sleep 2500ms", "unit1: private unit2",
              "spare: wait joined")
