# SPDX-License-Identifier: BSD-3-Clause
"""The directory in force: its rights, and reloading it under running calls."""

import signal

import pytest

from fplab.options import Options, write_config
from fplab.system import wait_for
from support import api, fpctl, sip_bodies as bodies
from support.service import aliases_of, entry, groups_of
from support.sip import accepted, assert_audible

CREW = ["ann", "bob", "eve"]
ALLOWED = ["private-call", "emergency", "imminent-peril", "alert", "broadcast", "system-call",
           "regroup", "force-answer", "release-call", "cancel-any", "manage-affiliations"]


def directory(users=CREW, members=CREW, holders=CREW, ann=None):
    return {"users": [entry(name, **(ann or {} if name == "ann" else {"allow": ALLOWED}))
                      for name in users],
            "groups": [entry("chat", type="chat", members=members),
                       entry("engine", members=members)],
            "aliases": [entry("medic", users=holders)]}


LAB = Options(directory=directory())


@pytest.fixture
def reload(lab):
    def put_in_force(**changes):
        write_config(lab.server.directory, directory(**changes))
        return fpctl.data("reload")

    yield put_in_force
    put_in_force()


def test_a_reload_admits_new_users_and_keeps_calls(phones, reload):
    talker, listener = accepted(phones("ann").call("chat")), accepted(phones("bob").call("chat"))
    new = phones("new", register=False)
    assert new.register(check=False).status == 403
    talker.press()
    burst = talker.talk()
    assert reload(users=[*CREW, "new"], members=[*CREW, "new"])["users"] == 4
    assert listener.hear(burst + talker.talk())
    new.register()
    assert accepted(new.call("chat")).hear(talker.talk())


def test_a_reload_takes_away_what_the_file_no_longer_gives(phones, reload):
    ann, bob, eve = (accepted(phones(name).call("chat")) for name in CREW)
    ann.phone.activate("medic")
    reload(users=["ann", "bob"], members=["ann"], holders=["bob"])
    bob.expect("BYE")
    eve.expect("BYE")
    assert (groups_of(ann.phone), aliases_of(ann.phone)) == ({"chat"}, set())
    assert bob.phone.call("chat").response.outcome == (403, 116)
    assert eve.phone.call("chat").response.outcome == (404, 141)
    assert not ann.phone.received("BYE")


@pytest.mark.parametrize("text, message", [
    ('users:\n  - {id: "sip:ann@example.org", priority: 0}\n', "directory.yaml:2: priority"),
    ("users:\n  - {id: ", "directory.yaml:"),
    ("", "there are no users"),
], ids=["wrong", "cut", "empty"])
def test_a_bad_file_leaves_the_old_one_in_force(lab, phones, reload, text, message):
    talker = accepted(phones("ann").call("chat"))
    lab.server.directory.write_text(text)
    assert message in fpctl.failure("reload")
    assert_audible(talker, accepted(phones("bob").call("chat")))


def test_an_imported_sheet_takes_effect_on_sighup(lab, phones, reload, tmp_path):
    (tmp_path / "new.csv").write_text("id;groups\r\nnew@example.org;chat\r\n")
    fpctl.text("directory", "import", tmp_path / "new.csv", lab.server.directory)
    lab.control.kill(signal.SIGHUP, wait=False)
    new = phones("new", register=False)
    wait_for(lambda: new.register(check=False).status == 200, "the new user")
    assert_audible(accepted(new.call("chat")), accepted(phones("ann").call("chat")))


def group_call(phone, group="engine", **info):
    return phone.call(group, session="prearranged", **info).response


def private_call(phone, *callees, session="private", **headers):
    return phone.call(None, bodies.recipients(*callees or ["bob"]), session=session, headers={
        name.replace("_", "-"): value for name, value in headers.items()}).response


def undone(phone, response, **info):
    """Takes back a state that would outlast the test."""
    assert response.status != 200 or phone.message(request_uri="engine", **info).status == 200
    return response


def cancel_anothers_alert(ann, bob):
    assert bob.message(request_uri="engine", alert=True).status == 200
    response = ann.message(request_uri="engine", alert=False, originated_by="bob")
    bob.message(request_uri="engine", alert=False)
    return response


def regroup_briefly(ann, _):
    response = ann.message(bodies.regroup("joint", users=["bob"]))
    ann.message(bodies.regroup("joint", action="remove"))
    return response


def release_anothers_call(ann, bob):
    accepted(bob.call("chat"))
    return ann.message(request_uri="chat", request_type="group-call-release")


def list_participants(ann, bob):
    accepted(bob.call("chat"))
    return ann.subscribe("conference", request_uri="chat").response


# What each right lets ann do, and the warning without it.
RIGHTS = {
    "private-call": (lambda ann, _: private_call(ann), 107),
    "emergency": (lambda ann, _: undone(ann, group_call(ann, emergency=True, alert=False),
                                        emergency=False), None),
    "imminent-peril": (lambda ann, _: undone(ann, group_call(ann, imminent_peril=True),
                                             imminent_peril=False), None),
    "alert": (lambda ann, _: undone(ann, ann.message(request_uri="engine", alert=True),
                                    alert=False), None),
    "cancel-any": (cancel_anothers_alert, None),
    "broadcast": (lambda ann, _: group_call(ann, broadcast=True), None),
    "system-call": (lambda ann, _: group_call(ann, "system-call"), None),
    "regroup": (regroup_briefly, 160),
    "force-answer": (lambda ann, _: private_call(ann, Priv_Answer_Mode="Auto"), 143),
    "release-call": (release_anothers_call, None),
    "manage-affiliations": (lambda ann, _: ann.subscribe(request_uri="bob").response, None),
    "prearranged-call": (lambda ann, _: group_call(ann), 109),
    "chat-call": (lambda ann, _: ann.call("chat").response, 108),
    "be-called": (lambda _, bob: private_call(bob, "ann"), 127),
    "participant-list": (list_participants, 138),
    "automatic-commencement": (lambda ann, _: private_call(ann, Answer_Mode="Auto"), 125),
    "manual-commencement": (lambda ann, _: private_call(ann, Answer_Mode="Manual"), 126),
    "first-to-answer": (lambda ann, _: private_call(ann, "bob", "eve", session="first-to-answer"),
                        156),
}


@pytest.mark.parametrize("right", RIGHTS)
def test_each_right_alone_decides(phones, reload, right):
    attempt, warning = RIGHTS[right]
    ann, bob = (phones(name, "engine", auto_answer=True) for name in ("ann", "bob"))
    reload(ann={"allow": [each for each in ALLOWED if each != right],
                "deny": [] if right in ALLOWED else [right]})
    refusal = attempt(ann, bob)
    assert refusal.status == 403 and warning in (None, refusal.warning)
    reload(ann={"allow": ALLOWED})
    assert attempt(ann, bob).status == 200


def test_the_right_to_supervise_reaches_a_running_call(phones, reload):
    def supervises():
        [leg] = client.dump(api.DumpSubject.PARTICIPANTS, api.Participant)
        return leg.flags & api.ParticipantFlag.SUPERVISOR

    accepted(phones("ann").call("chat"))
    with api.Client() as client:
        assert not supervises()
        reload(ann={"allow": ["supervise-floor"]})
        wait_for(supervises, "the right to arrive")
