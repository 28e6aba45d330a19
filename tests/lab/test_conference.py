# SPDX-License-Identifier: BSD-3-Clause
"""Participant lists, by the conference event package: TS 24.379 clause 10.1.3."""

from fplab.options import Options
from support import sip_bodies as bodies
from support.service import entry, short
from support.sip import accepted, uri

CROWD = [f"unit{number}" for number in range(70)]
CREW = ["ann", "bob", "quiet", "curious", "boss"]
LAB = Options(directory={
    "users": [entry("ann", allow=["private-call"]), entry("bob"), entry("quiet", anonymous=True),
              entry("curious", deny=["participant-list"]), entry("boss", allow=["broadcast"]),
              entry("stranger"), *map(entry, CROWD)],
    "groups": [entry("chat", type="chat", members=CREW + CROWD), entry("engine", members=CREW)],
    "aliases": [entry("medic", users=["bob"])],
})


class Watcher:
    """Keeps the list as RFC 4575 asks of a subscriber."""

    def __init__(self, phone, target=None, group="chat", **options):
        self.dialog = phone.subscribe("conference", target, request_uri=group, **options)
        self.outcome = self.dialog.response.outcome
        self.users, self.version, self.latest = {}, 0, None

    def wait_for(self, *names):
        while self.latest is None or set(self.users) != set(names):
            self.latest = self.dialog.expect("NOTIFY")
            root = self.latest.xml(bodies.CONFERENCE)
            if root.get("state") == "full":
                assert int(root.get("version")) > self.version
                self.users = {}
            else:
                assert int(root.get("version")) == self.version + 1
            self.version = int(root.get("version"))
            for user in root.iter("user"):
                self.users[short(user.get("entity"))] = user.findtext(".//functional-alias")
                if user.findtext(".//status") != "connected":
                    del self.users[short(user.get("entity"))]
        return self.users

    def wait_for_end(self):
        self.dialog.expect("NOTIFY", lambda each: "terminated" in each["Subscription-State"])


def test_the_list_follows_the_call_and_ends_with_it(phones):
    ann, bob = phones("ann"), phones("bob")
    first = accepted(ann.call("chat"))
    watcher = Watcher(ann, first.response.contact)
    watcher.wait_for("ann")
    assert watcher.latest.xml(bodies.CONFERENCE).get("entity") == uri("chat")
    assert watcher.latest.info.calling_group == uri("chat")

    bob.activate("medic")
    hidden = accepted(phones("quiet").call("chat"))
    second = accepted(bob.call("chat", alias="medic"))
    assert watcher.wait_for("ann", "bob") == {"ann": None, "bob": uri("medic")}
    second.bye()
    watcher.wait_for("ann")
    hidden.bye()
    first.bye()
    watcher.wait_for_end()
    assert Watcher(ann, first.response.contact).outcome == (404, 137)


def test_a_member_outside_the_call_fetches_the_list_by_its_group(phones):
    boss = phones("boss")
    assert Watcher(boss).outcome == (404, 137)
    accepted(phones("ann").call("chat"))
    watcher = Watcher(boss, expires=0)
    watcher.wait_for("ann")
    assert watcher.latest["Subscription-State"].startswith("terminated")


def test_the_list_is_refused_without_the_right(phones):
    call = accepted(phones("curious").call("chat"))
    assert Watcher(call.phone, call.response.contact).outcome == (403, 138)
    assert Watcher(phones("stranger"), call.response.contact).outcome == (403, 138)


def test_a_private_call_shows_itself_only_to_its_parties(phones):
    phones("bob", auto_answer=True)
    call = accepted(phones("ann").call(None, bodies.recipients("bob"), session="private"))
    Watcher(call.phone, call.response.contact, None).wait_for("ann", "bob")
    assert Watcher(phones("boss"), call.response.contact, None).outcome == (403, 138)


def test_a_broadcast_has_no_list(phones):
    phones("bob", "engine", auto_answer=True)
    call = accepted(phones("boss", "engine").call("engine", session="prearranged", broadcast=True))
    assert Watcher(call.phone, call.response.contact, "engine").outcome == (403, 105)


def test_a_long_list_comes_in_pages_over_udp(phones):
    calls = [accepted(phones(name).call("chat")) for name in CROWD]
    boss = phones("boss")
    watcher = Watcher(boss)
    watcher.wait_for(*CROWD)
    assert watcher.version == 2
    calls[0].bye()
    watcher.wait_for(*CROWD[1:])
    assert len(list(watcher.latest.xml(bodies.CONFERENCE).iter("user"))) == 1

    assert Watcher(boss, expires=0).outcome == (513, None)
    Watcher(phones("ann", transport="TCP"), expires=0).wait_for(*CROWD[1:])


def test_a_subscription_outlasts_a_restart(lab, phones):
    watcher = Watcher(accepted(phones("ann").call("chat")).phone)
    watcher.wait_for("ann")
    lab.control.kill()
    accepted(phones("bob").call("chat"))
    watcher.wait_for("ann", "bob")
