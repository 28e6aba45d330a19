# SPDX-License-Identifier: BSD-3-Clause
"""Temporary groups, and the merging of running calls: TS 24.379 clause 16."""

import pytest

from fplab.options import Options
from support import sip_bodies as bodies
from support.service import entry, short
from support.sip import GRANTED, QUEUED, REVOKE, TAKEN, accepted, assert_audible, uri
from support.wire import Floor, Indicator, drain

NORTH, SOUTH = ["n1", "n2", "n3", "both"], ["s1", "s2", "s3", "both"]
LAB = Options(directory={
    "users": [*(entry(name, allow=["emergency"]) for name in [*NORTH, "s3"]),
              entry("s1", priority=5), entry("s2", priority=3), entry("outsider"),
              entry("deputy", allow=["regroup"]), entry("boss", allow=["regroup", "cancel-any"])],
    "groups": [entry("north", type="chat", members=NORTH),
               entry("south", type="chat", members=SOUTH), entry("east", members=NORTH),
               entry("closed", disabled=True),
               entry("pattern", type="chat", preconfigured_only=True, members=NORTH)],
})


def remove(phone):
    return phone.message(bodies.regroup("joint", action="remove"))


def notice(phone, action="create"):
    return phone.expect_part(bodies.REGROUP, lambda root: root.findtext(".//regroup-action")
                             == action).xml(bodies.REGROUP)


@pytest.fixture
def regroup(phones):
    """Asks for the regroup "joint", and removes it afterwards."""
    boss = phones("boss")
    yield lambda *groups, **options: boss.message(bodies.regroup("joint", groups, **options))
    remove(boss)


def test_a_group_regroup_is_announced_called_and_removed(phones, regroup):
    north, south = phones("n1", "north"), phones("s1", "south", auto_answer=True)
    assert regroup("north", "south").status == 200
    late = phones("s2", "south", auto_answer=True)
    for phone in north, south, late:
        assert [short(each.text) for each in notice(phone).iter("group")] == ["north", "south"]
    assert north.call("north").response.outcome == (403, 148)
    assert phones("outsider").call("joint", session="prearranged").response.outcome == (403, 116)

    talker = accepted(north.call("joint", session="prearranged"))
    legs = [phone.incoming().joined() for phone in (south, late)]
    assert legs[0].invite.info.calling_group == uri("joint")
    assert_audible(talker, *legs)
    assert Floor.decode(legs[0].expect_floor(TAKEN)).indicator & Indicator.TEMPORARY_GROUP

    assert remove(phones("deputy")).status == 200
    for leg in talker, *legs:
        leg.expect("BYE")
        notice(leg.phone, "remove")
    assert north.call("joint", session="prearranged").response.outcome == (404, 113)
    accepted(north.call("north"))


def test_a_user_regroup_needs_no_affiliation(phones, regroup):
    one, other = phones("n1"), phones("outsider", auto_answer=True)
    assert regroup(users=["n1", "outsider"]).status == 200
    assert notice(other).find(".//user") is None
    talker = accepted(one.call("joint", session="prearranged"))
    assert_audible(talker, other.incoming().joined())
    assert phones("n2").call("joint", session="prearranged").response.outcome == (403, 116)


def test_a_regroup_takes_its_settings_from_a_preconfigured_group(phones, regroup):
    one, other = phones("n1"), phones("s1")
    assert one.call("pattern").response.warning == 167
    assert regroup(users=["n1", "s1"], pattern="pattern").status == 200
    assert_audible(accepted(one.call("joint")), accepted(other.call("joint")))


def test_a_call_to_a_list_of_users_is_a_regroup_for_that_call(phones):
    others = [phones(name, auto_answer=True) for name in ("n1", "s1")]
    listed = bodies.recipients("n1", "s1")
    assert phones("n2").call(None, listed, session="prearranged").response.status == 403
    talker = accepted(phones("deputy").call(None, listed, session="prearranged"))
    assert_audible(talker, *(phone.incoming().joined() for phone in others))


@pytest.mark.parametrize("request_, outcome", [
    (bodies.regroup("north", ["south", "east"]), (403, 165)),
    (bodies.regroup("joint", ["north", "nowhere"]), (404, 113)),
    (bodies.regroup("joint", ["north", "closed"]), (403, 115)),
    (bodies.regroup("joint", ["north"], pattern="nowhere"), (404, 113)),
    (bodies.regroup("joint", users=["n1", "nobody"]), (404, 145)),
    (bodies.regroup("joint", ["north"], ["s1"]), (400, None)),
    (bodies.regroup("north", action="remove"), (403, 163)),
], ids=["in use", "unknown", "disabled", "no pattern", "no user", "both kinds", "not a regroup"])
def test_a_wrong_regroup_is_refused_whole(phones, request_, outcome):
    assert phones("boss").message(request_).outcome == outcome
    accepted(phones("n1").call("north"))


def test_regrouping_needs_the_right_and_a_free_group(phones, regroup):
    member = phones("n1")
    assert member.message(bodies.regroup("joint", ["north", "south"])).outcome == (403, 160)
    assert regroup("north", "south").status == 200
    assert remove(member).outcome == (403, 161)
    overlapping = bodies.regroup("other", ["east", "south"])
    assert phones("deputy").message(overlapping).outcome == (403, 148)


def test_an_emergency_guards_a_regroup(phones, regroup):
    member = phones("n1", "north")
    call = accepted(member.call("north", emergency=True, alert=False))
    assert regroup("north", "south").outcome == (403, 166)
    assert call.reinvite(emergency=False).status == 200
    call.bye()

    assert regroup("north", "south", pattern="pattern").status == 200
    call = accepted(member.call("joint", emergency=True, alert=False))
    assert remove(phones("deputy")).outcome == (403, 169)
    assert remove(phones("boss")).status == 200
    call.expect("BYE")
    assert regroup("north", "south").status == 200
    assert remove(phones("deputy")).status == 200


def test_running_calls_merge_with_their_talkers_and_queues(phones, regroup):
    n1, n2, n3 = (accepted(phones(name).call("north")) for name in ("n1", "n2", "n3"))
    s1 = accepted(phones("s1").call("south", fmtp="mc_queueing;mc_priority=5"))
    s2 = accepted(phones("s2").call("south"))
    absent = phones("s3", "south", auto_answer=True)
    n1.press()
    s1.press()
    for waiting in n2, n3, s2:
        waiting.press(QUEUED)

    drain(s1.control)
    assert regroup("north", "south").status == 200
    for call in n1, n2, n3, s1, s2:
        assert call.expect("INVITE").info.calling_group == uri("joint")
    newcomer = absent.incoming().joined()
    assert {Floor.decode(each).type for each in drain(s1.control)} == {GRANTED}
    burst = s1.talk()
    assert all(call.hear(burst) for call in (n1, n2, n3, s2, newcomer))

    # The weaker talker has lost the floor, and those who waited follow by priority and order.
    n1.expect_floor(REVOKE)
    n1.release()
    s1.release()
    for call in s2, n2, n3:
        call.expect_floor(GRANTED)
        burst = call.talk()
        assert n1.hear(burst) and s1.hear(burst)
        call.release()


def test_a_device_in_both_calls_keeps_the_leg_that_talks(phones, regroup):
    both = phones("both")
    spare, talker = accepted(both.call("north")), accepted(both.call("south"))
    listener = accepted(phones("n1").call("north"))
    accepted(phones("s1").call("south"))
    talker.press()
    assert regroup("north", "south").status == 200
    spare.expect("BYE")
    listener.expect("INVITE")
    assert listener.hear(talker.talk())


def test_a_regroup_outlasts_a_restart(lab, phones, regroup):
    north, south = phones("n1", "north"), phones("s1", "south", auto_answer=True)
    assert regroup("north", "south").status == 200
    lab.control.kill()
    assert north.call("north").response.outcome == (403, 148)
    talker = accepted(north.call("joint", session="prearranged"))
    assert_audible(talker, south.incoming().joined())
