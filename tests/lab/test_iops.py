# SPDX-License-Identifier: BSD-3-Clause
"""The IOPS connectivity function. test_peer_calls.py has the calls that radios make through it."""

import contextlib
import json
import signal
import socket

import pytest

from fplab.options import Options, write_config
from fplab.server import CELLS
from support import api, fpctl
from support.radio import PATIENCE, Radios, play, uri
from support.rig import sanitized_build
from support.wire import drain

FIRE = uri("fire")
UNITS = [f"unit{number}" for number in range(1, 5)]
DIRECTORY = {
    "users": [*({"id": uri(unit), "allow": ["private-call", "emergency"]} for unit in UNITS[:3]),
              {"id": uri("unit4")}, {"id": uri("stranger")}],
    "groups": [{"id": FIRE, "type": "chat", "members": [*map(uri, UNITS)]},
               {"id": uri("news"), "type": "chat",
                "members": [uri("unit1"), {"id": uri("unit2"), "receive-only": True}]},
               {"id": uri("secret"), "type": "chat", "protection": "end-to-end",
                "members": [uri("unit1")]}]}
LAB = Options(
    build=sanitized_build(),
    directory=DIRECTORY,
    control_config={"iops": {"max-expires": "1m"}},
    dataplane_config={"bearers": [{"id": 1, "tmgi": "00000100f110", "group": "239.18.0.1:6000",
                                   "cells": [CELLS[0]], "start-listeners": 2, "t16": "100ms"}]})


class Client:
    """The messages of docs/off-network.md, on a bare socket."""

    def __init__(self, user, address):
        self.family = socket.AF_INET6 if ":" in address else socket.AF_INET
        self.function = ("2001:2::2" if ":" in address else "198.18.0.2", 8810)
        self.socket = socket.socket(self.family, socket.SOCK_DGRAM)
        self.socket.bind((address, 0))
        self.socket.settimeout(PATIENCE)
        self.socket.setsockopt(socket.IPPROTO_IP, socket.IP_RECVTOS, 1)
        self.request = {"sequence": 0, "user": uri(user), "expires_ms": 3600000}
        self.status = {}

    def send(self, **changes):
        self.request |= {"sequence": self.request["sequence"] + 1} | changes
        self.socket.sendto(json.dumps(self.request).encode(), self.function)

    def until(self, holds):
        """The next status of which that is true."""
        while True:
            data, source = self.socket.recvfrom(4096)
            if source[1] == self.function[1]:
                self.status = json.loads(data)
                if holds(self.status):
                    return self.status

    def ask(self, **changes):
        self.send(**changes)
        return self.until(lambda status: status["sequence"] == self.request["sequence"])

    def path(self, name, offset=0):
        host, port = self.status["paths"][uri(name)].rsplit(":", 1)
        return host.strip("[]"), int(port) + offset

    def say(self, name, data):
        self.socket.sendto(data, self.path(name))

    def hear(self):
        """The next packet that is no status, and its DSCP."""
        while True:
            data, ancillary, _, source = self.socket.recvmsg(4096, 64)
            if source[1] != self.function[1]:
                return data, ancillary[0][2][0] >> 2 if ancillary else None

    def close(self):
        self.send(expires_ms=0)
        self.socket.close()


@pytest.fixture
def clients(lab):
    """clients("unit1") gives a Client that has sent nothing yet."""
    with contextlib.ExitStack() as stack:
        yield lambda user, address="198.18.1.200": stack.enter_context(
            contextlib.closing(Client(user, address)))


@pytest.fixture
def radios(lab):
    with Radios("--mode", "iops") as started:
        yield started


def test_a_user_is_discovered_and_shown_to_the_operator(clients):
    status = clients("unit1").ask(groups=[FIRE], cell=CELLS[0])
    assert status["expires_ms"] == 60000 and list(status["paths"]) == [FIRE]
    assert status["bearer"] == {"id": 1, "address": "239.18.0.1:6000"}
    [row] = fpctl.data("iops")
    assert (row["user"], row["cell"], row["paths"]) == (uri("unit1"), CELLS[0], [FIRE])
    assert f"{FIRE};iops" in fpctl.text("calls")


@pytest.mark.parametrize("changes, error", [
    ({"user": uri("nobody")}, "no such user"), ({"expires_ms": "soon"}, "malformed request"),
    ({"cell": "7"}, "malformed cell"), ({"groups": [1]}, "up to 16 names"),
    ({"watch": 17 * [FIRE]}, "up to 16 names"), ({"groups": [FIRE], "peers": [FIRE]}, "both"),
    ({"groups": [letter * 110 for letter in "abcdefghijklmnop"]}, "does not fit")])
def test_a_wrong_request_is_refused_with_the_cause(clients, changes, error):
    assert error in clients("unit1").ask(**changes)["error"]


def test_a_radio_outside_the_site_is_not_believed(clients):
    assert "not served" in clients("unit1", "198.18.2.1").ask(groups=[FIRE])["error"]
    assert clients("unit2").ask(watch=[uri("unit1")])["watch"] == {uri("unit1"): False}


def test_the_directory_says_who_reaches_whom(radios):
    radios.do("radio unit1,unit4,stranger")
    assert radios.refusal("stranger: join fire")["reason"] == "not a member"
    assert "no such group" in radios.refusal("unit1: affiliate police")["reason"]
    assert "protection" in radios.refusal("unit1: affiliate secret")["reason"]
    assert radios.refusal("unit4: private unit1")["reason"] == "not authorised"
    radios.do("unit1: private unit4")
    radios.speak("unit4", "unit1")


def test_subscribers_are_told_who_comes_and_whose_discovery_expires(radios, clients):
    radios.do("radio unit1", "affiliate fire", "discover unit2", "discover fire",
              "wait discovered user=unit2 present=false", "wait discovered group=fire members=1")
    other = clients("unit2")
    other.ask(groups=[FIRE])
    radios.do("wait discovered user=unit2 present=true", "wait discovered group=fire members=2")
    other.send(expires_ms=100)
    radios.do("wait discovered user=unit2 present=false", "wait discovered group=fire members=1")


def test_a_private_call_ends_when_the_other_user_is_gone(radios):
    radios.do("radio unit1")
    with Radios("--mode", "iops") as other:
        other.do("radio unit2 expires=1s")
        radios.do("private unit2")
        other.process.send_signal(signal.SIGSTOP)
        try:
            radios.do('wait left reason="not discovered"')
        finally:
            other.process.send_signal(signal.SIGCONT)


def test_a_radio_renews_its_discovery(radios):
    radios.do("radio unit1,unit2 expires=2s", "unit1: discover unit2", "sleep 2500ms")
    assert [each["present"] for each in radios.events.of("unit1", "discovered")] == [True]


def test_group_packets_are_copied_unread_to_discovered_members_alone(clients):
    first, second, outsider = clients("unit1"), clients("unit2", "2001:2:0:1::2"), clients("unit3")
    first.ask(groups=[FIRE])
    second.ask(groups=[FIRE])
    outsider.ask()
    outsider.socket.sendto(b"not a member", first.path("fire"))
    for offset in (0, 2):
        first.socket.sendto(b"no RTP, and no floor", first.path("fire", offset))
        assert second.socket.recvfrom(4096)[0] == b"no RTP, and no floor"
    second.say("fire", b"back")
    assert first.hear()[0] == b"back"
    assert not drain(outsider.socket)


def test_a_receive_only_member_is_not_copied(clients):
    speaker, listener = clients("unit1"), clients("unit2")
    for each in (speaker, listener):
        each.ask(groups=[uri("news")])
    with api.Client() as dataplane:
        before = dataplane.counters()["not_talker"]
        listener.say("news", b"unheard")
        dataplane.wait_counter("not_talker", before + 1)
    speaker.say("news", b"heard")
    assert listener.hear()[0] == b"heard" and b"unheard" not in drain(speaker.socket)


def test_private_packets_go_only_to_a_discovered_user(clients):
    caller, callee = clients("unit1"), clients("unit2")
    assert caller.ask(peers=[uri("unit2")])["refused"] == {uri("unit2"): "not discovered"}
    callee.ask()
    caller.ask()
    caller.say("unit2", b"hello")
    assert callee.hear()[0] == b"hello"
    path = caller.path("unit2")
    callee.send(expires_ms=1)
    assert caller.until(lambda status: status["refused"])["paths"] == {}
    caller.socket.sendto(b"too late", path)
    caller.ask(peers=[])
    with api.Client() as dataplane:
        assert not dataplane.dump(api.DumpSubject.PARTICIPANTS, api.Participant)
    assert b"too late" not in drain(callee.socket)


def test_priority_is_given_to_those_who_may_ask_until_they_stop(clients):
    def treatment():
        talker.say("fire", b"voice")
        with api.Client() as dataplane:
            [call] = dataplane.dump(api.DumpSubject.CALLS, api.Call)
        return call.rank, listener.hear()[1]

    talker, listener = clients("unit1"), clients("unit4")
    talker.ask(groups=[FIRE])
    assert listener.ask(groups=[FIRE], urgent=[FIRE])["urgent"] == {FIRE: False}
    ordinary = treatment()
    assert talker.ask(urgent=[FIRE])["urgent"] == {FIRE: True}
    rank, dscp = treatment()
    assert (ordinary[0], rank) == (api.Rank.NORMAL, api.Rank.EMERGENCY) and dscp != ordinary[1]
    talker.ask(urgent=[])
    assert treatment() == ordinary


def test_a_radio_asks_for_priority_in_an_emergency(radios):
    radios.do("radio unit1,unit4", "*: affiliate fire", "unit1: call fire emergency",
              "unit1: wait priority call=fire granted=true", "unit4: wait priority granted=false",
              "unit1: private unit4 emergency", "unit1: wait priority call=unit4 granted=true")


def test_a_group_goes_by_bearer_and_by_unicast_at_once(radios):
    radios.do(f"radio unit1,unit2 cell={CELLS[0]}", f"radio unit3 cell={CELLS[1]}",
              "*: affiliate fire", "unit3: call fire", "unit3: press",
              "unit1,unit2: wait mapped call=fire", "sleep 1s", "unit2: press", "unit3: release",
              "unit1,unit2: wait heard talker=unit3", "unit2: release",
              "unit1,unit3: wait heard talker=unit2")
    for listener, talker in ("12", "13", "23", "32"):
        assert radios.events.heard_all(f"unit{listener}", f"unit{talker}"), radios.events
    assert radios.wait("unit1", "heard", talker="unit2")["by_bearer"] > 0
    assert radios.wait("unit3", "heard")["by_bearer"] == 0
    assert not radios.events.of("unit2", "heard", talker="unit2")


def test_load_mode_plays_iops_radios(lab):
    events = play("""radio unit{1..4} mode=iops
                     *: affiliate fire
                     unit1: call fire for=100ms
                     unit{2..4}: wait heard""", "--load")
    assert events.of(None, "totals", sent=5, heard=15)


def test_a_reload_takes_away_what_the_directory_no_longer_gives(lab, clients):
    member, removed = clients("unit2"), clients("unit3")
    member.ask(groups=[FIRE], watch=[uri("unit3")])
    removed.ask()
    member.until(lambda status: status["watch"][uri("unit3")])
    write_config(lab.server.directory, {"users": DIRECTORY["users"][:2], "groups": [
        {"id": FIRE, "type": "chat", "members": [uri("unit1")]}]})
    try:
        fpctl.text("reload")
        status = member.until(lambda status: status["refused"])
    finally:
        write_config(lab.server.directory, DIRECTORY)
        fpctl.text("reload")
    assert (status["paths"], status["watch"]) == ({}, {uri("unit3"): False})


def test_calls_outlast_either_process(lab, radios):
    radios.do("radio unit1,unit2", "*: affiliate fire", "unit1: call fire", "unit1: press")
    lab.control.kill()
    radios.do("radio unit3", "unit3: affiliate fire", "unit3: wait hearing", "unit1: release",
              "unit2: wait heard")
    assert radios.events.heard_all("unit2", "unit1")
    lab.dataplane.kill()
    radios.do("radio unit4", "unit4: join fire")
    radios.speak("unit2", "unit1", "unit3", "unit4")
