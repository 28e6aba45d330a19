# SPDX-License-Identifier: BSD-3-Clause
"""Two nodes behind Kamailio, over Redis with Sentinel, on the timers that are shipped."""

import concurrent.futures
import contextlib
import signal
import subprocess
import time

import pytest

from fplab.cluster import REDIS_HOSTS, REDIS_PORT, ClusterLab, ask_redis
from fplab.lab import Lab
from fplab.network import ipv4
from fplab.options import Options
from fplab.system import wait_for
from support import fpctl
from support import sip_bodies as bodies
from support.operations import Speech, ask, environment, join, metric
from support.sip import GRANTED, REQUEST, SERVICE, Phone, Phones, assert_audible

USERS = [f"user{number}" for number in range(8)]
CHATS = [f"chat{number}" for number in range(12)]
MEMBERS = [bodies.uri(user) for user in USERS]
DIRECTORY = {
    "users": [{"id": user, "priority": 1, "password": "lab-only",
               "allow": ["private-call", "emergency", "alert", "cancel-any"]} for user in MEMBERS],
    "groups": [{"id": bodies.uri("team"), "type": "prearranged", "members": MEMBERS},
               *({"id": bodies.uri(chat), "type": "chat", "max-talk": "5m", "members": MEMBERS}
                 for chat in CHATS)],
    "aliases": [{"id": bodies.uri("duty"), "users": MEMBERS}],
}
LAB = ClusterLab(Options(workers=1, directory=DIRECTORY))


@pytest.fixture
def phones(lab):
    wait_for(lambda: lab.front.active_nodes() == len(lab.nodes), "the front to see every node")
    with contextlib.closing(Phones()) as make:
        yield make
    wait_for(lambda: owners(lab.server) == {}, "the leases to be given up")


def states(server):
    return {node["node"]: node["state"] for node in ask(server, "cluster")["nodes"]}


def owners(server):
    return {each["call"]: each["node"] for each in ask(server, "cluster")["owners"]}


def dataplane_of(lab, call):
    """The name of the node that the call's voice goes to."""
    return next(name for name, node in lab.nodes.items()
                if ipv4(node.number + 1) == call.peer.audio[0])


def call_on_each_node(lab, phones):
    """Maps each node to a group that it has, a talker and a listener."""
    one, two = phones("user0"), phones("user1", transport="TCP")
    found = {}
    for chat in CHATS:
        talker = join(one, chat)
        if dataplane_of(lab, talker) in found:
            assert talker.bye().status == 200
        else:
            found[dataplane_of(lab, talker)] = chat, talker, join(two, chat)
    assert set(found) == set(lab.nodes)
    return found


def wait_until_moved(lab, node, *calls):
    wait_for(lambda: all(dataplane_of(lab, call) != node for call in calls), "the re-INVITEs")


def wait_until_audible(talker, listener):
    """Presses again and again, as a radio does."""
    def audible():
        talker.send_floor(REQUEST)
        try:
            talker.expect_floor(GRANTED, timeout=0.1)
        except TimeoutError:
            return False
        return listener.hear(talker.talk(1), timeout=0.1)

    wait_for(audible, "voice")
    talker.release()


def phone_on_each_node(lab, phones, *groups, **options):
    """A node asks each phone that registers there for its location, and so gives itself away."""
    found = {}
    for user in USERS[:6]:
        phone = phones(user, **options)
        found.setdefault(phone.expect("MESSAGE").all("Via")[-1].partition(";")[0], phone)
    assert len(found) == 2
    for phone in found.values():
        assert phone.affiliate(*groups).status == 200
    return found.values()


def test_calls_between_users_of_different_nodes(lab, phones):
    one, two = phone_on_each_node(lab, phones, "team", auto_answer=True)
    for caller, called in (one, two), (two, one):
        for group, parts, session in (("team", (), "prearranged"),
                                      (None, (bodies.recipients(called.user),), "private")):
            call = caller.call(group, *parts, session=session)
            assert call.response.status == 200
            leg = called.incoming().acknowledged()
            assert_audible(call, leg)
            assert call.bye().status == 200
            leg.expect("BYE")


def test_an_emergency_is_known_to_every_node(lab, phones):
    one, two = phone_on_each_node(lab, phones, "team", auto_answer=True)
    call = join(one, "team", session="prearranged", emergency=True)
    leg = two.incoming().acknowledged()
    assert leg.invite.info.emergency is True
    assert_audible(call, leg)
    other = next(node for name, node in lab.nodes.items() if name != dataplane_of(lab, call))
    ask(other, "cancel", "emergency", bodies.uri("team"))
    leg.expect("INVITE", lambda invite: invite.info.emergency is False)


def test_an_alias_is_known_to_every_node(lab, phones):
    one, two = phone_on_each_node(lab, phones)
    for holder, caller in (one, two), (two, one):
        assert holder.activate("duty").status == 200
        redirection = caller.call(None, bodies.recipients("duty"), session="private",
                                  call_to_alias=True).response
        assert redirection.info.request_uri == holder.user
        assert holder.activate().status == 200


def test_late_entry_follows_an_affiliation_on_any_node(lab, phones):
    phones("user6", "team", auto_answer=True)
    call = join(phones("user7", "team"), "team", session="prearranged")
    for phone in phone_on_each_node(lab, phones, "team", auto_answer=True):
        assert_audible(call, phone.incoming().acknowledged())


def test_a_dialog_needs_neither_the_route_nor_the_contact(lab, phones):
    for _, talker, _ in call_on_each_node(lab, phones).values():
        talker.routes, talker.target = [], SERVICE
        assert talker.bye().status == 200


@pytest.mark.parametrize("address", ["198.18.2.7", "2001:2:0:2::7"])
def test_the_front_lends_no_trust(lab, phones, address):
    with Phone("user2", address=address) as stranger:
        forged = {"Floorplane-Source": "198.18.1.7:5060"}
        assert stranger.register(check=False, headers=forged).status == 401
    known = phones("user2", address=address, password="lab-only")
    assert_audible(join(phones("user3"), "chat0"), join(known, "chat0"))


def test_a_killed_nodes_calls_are_audible_again_within_five_seconds(lab, phones):
    calls = call_on_each_node(lab, phones)
    (group, talker, listener), dead = calls["b"], lab.nodes["b"]
    with Speech(*calls["a"][1:]) as untouched:
        with Speech(talker, listener):
            killed = time.monotonic()
            dead.dataplane.stop(signal.SIGKILL)
            dead.control.stop(signal.SIGKILL)
        try:
            wait_until_audible(talker, listener)
            silence = time.monotonic() - killed
            assert untouched.lost() == 0
            assert states(lab.server) == {"a": "active", "b": "down"}
        finally:
            dead.dataplane.start()
            dead.control.start()
    print(f"silent for {silence:.1f} s")
    assert silence < 5

    # The hash leads to the node that has returned, which must name the new owner.
    wait_for(lambda: lab.front.active_nodes() == 2, "the front to see the node")
    newcomer = join(phones("user2"), group)
    assert dataplane_of(lab, newcomer) == "a"
    assert_audible(newcomer, listener)
    assert talker.bye().status == 200


def test_a_restarted_control_process_keeps_its_calls(lab, phones):
    _, talker, listener = call_on_each_node(lab, phones)["a"]
    with Speech(talker, listener) as speech:
        lab.control.kill()
        assert speech.lost() == 0
    assert talker.bye().status == 200


def test_a_partition_never_leaves_two_floors(lab, phones):
    group, talker, listener = call_on_each_node(lab, phones)["b"]
    link = lab.nodes["b"].host.links["eth0"]
    link.cut()  # its dataplane still reaches the radios
    try:
        wait_for(lambda: owners(lab.server)[bodies.uri(group)] == "a", "the take-over")
        assert metric(lab.nodes["b"], "calls") == 0
        assert metric(lab.nodes["b"], "participants") == 0
        wait_until_audible(talker, listener)
    finally:
        link.heal()
    wait_for(lambda: states(lab.server)["b"] == "active" and lab.front.active_nodes() == 2,
             "the node to return")
    assert dataplane_of(lab, join(phones("user2"), group)) == "a"
    assert metric(lab.nodes["b"], "calls") == 0


def test_a_drain_moves_calls_between_bursts(lab, phones):
    group, talker, listener = call_on_each_node(lab, phones)["b"]
    node = lab.nodes["b"]
    with concurrent.futures.ThreadPoolExecutor() as pool:
        with Speech(talker, listener) as speech:
            drained = pool.submit(ask, node, "drain")
            wait_for(lambda: lab.front.active_nodes() == 1, "the front to see the drain")
            assert dataplane_of(lab, join(phones("user2"), group)) == "b"
            assert speech.lost() == 0
            assert not drained.done()
        drained.result()
    wait_until_moved(lab, "b", talker, listener)
    wait_until_audible(talker, listener)
    assert set(owners(node).values()) == {"a"}

    ask(node, "resume")
    ask(lab.server, "drain")
    ask(lab.server, "resume")
    wait_until_moved(lab, "a", talker, listener)
    wait_until_audible(talker, listener)


def test_sigterm_hands_calls_over(lab, phones):
    called = phones("user2", auto_answer=True)
    caller = join(phones("user3"), None, bodies.recipients(called.user), session="private")
    leg, node = called.incoming().acknowledged(), dataplane_of(lab, caller)
    _, talker, listener = call_on_each_node(lab, phones)[node]
    lab.nodes[node].control.kill(signal.SIGTERM)
    wait_until_moved(lab, node, talker, listener, caller, leg)
    wait_until_audible(talker, listener)
    wait_until_audible(leg, caller)
    assert caller.bye().status == 200
    leg.expect("BYE")


def test_calls_go_on_while_redis_is_unreachable(lab, phones):
    calls = call_on_each_node(lab, phones)
    node = lab.nodes["b"]
    blocked = [f"blackhole {ipv4(number)}" for number in REDIS_HOSTS]
    with Speech(*calls["b"][1:]) as speech, Phone("user2") as late:
        node.host.ip(*(f"route add {route}" for route in blocked))
        try:
            wait_for(lambda: states(lab.server)["b"] == "silent", "its lease to run out")
            wait_for(lambda: metric(node, "store_up") == 0, "the node to notice")
            late.register()
            refusal = late.call(calls["b"][0]).response
            assert refusal.status == 503 and refusal["Retry-After"]
            assert speech.lost() == 0
            assert owners(lab.server)[bodies.uri(calls["b"][0])] == "b"
        finally:
            node.host.ip(*(f"route del {route}" for route in blocked))
        wait_for(lambda: metric(node, "store_up") == 1, "the node to recover")
        late.register(expires=0)


def test_the_redis_primary_is_killed(lab, phones):
    calls = call_on_each_node(lab, phones)
    wait_for(lab.redis.can_fail_over, "the sentinels to meet")
    primary = lab.redis.servers[lab.redis.primary()]
    with Speech(*calls["a"][1:]) as one, Speech(*calls["b"][1:]) as other, Phone("user2") as late:
        primary.stop(signal.SIGKILL)
        refusal = late.register(check=False)
        assert refusal.status == 503 and "store" in refusal["Warning"]
        wait_for(lambda: all(metric(node, "store_up") for node in lab.nodes.values()),
                 "the failover", 60)
        assert one.lost() == other.lost() == 0
    primary.start()
    assert dataplane_of(lab, join(phones("user2"), calls["b"][0])) == "b"


def test_the_nodes_refill_an_emptied_redis(lab, phones):
    _, talker, listener = call_on_each_node(lab, phones)["a"]
    primary = lab.redis.primary()
    assert "OK" in ask_redis(primary, REDIS_PORT, "FLUSHALL")
    wait_for(lambda: ask_redis(primary, REDIS_PORT, "KEYS floorplane:leased:*").startswith("*2"),
             "the calls to be written back")
    lab.control.kill()
    assert_audible(talker, listener)
    assert talker.bye().status == 200


def test_a_release_with_another_schema_does_not_join(lab, phones):
    node, primary = lab.nodes["b"], lab.redis.primary()
    lab.control.stop(signal.SIGKILL)
    node.control.stop(signal.SIGKILL)
    assert "OK" in ask_redis(primary, REDIS_PORT, "SET floorplane:schema 2")
    with node.host.entered():
        attempt = subprocess.run(node.control.command, capture_output=True, text=True, timeout=60)
    assert "OK" in ask_redis(primary, REDIS_PORT, "SET floorplane:schema 1")
    lab.control.start()
    node.control.start()
    assert attempt.returncode == 1 and "Redis has schema version 2" in attempt.stderr


def test_a_single_nodes_state_moves_into_the_cluster(lab, phones, tmp_path):
    store = tmp_path / "state.db"
    with Phone("user5", auto_answer=True) as moved:
        with Lab(Options(workers=1, directory=DIRECTORY,
                         control_config={"store": {"file": str(store)}})):
            with Phone("user5", client_id=moved.client_id) as original:
                original.register()
                assert original.affiliate("team").status == 200
            assert "another process" in fpctl.failure("cluster", "import", store,
                                                      env=environment(lab.server))
        assert ask(lab.server, "cluster", "import", store)["imported_records"] == 2
        moved.register()
        call = join(phones("user6", "team"), "team", session="prearranged")
        assert_audible(call, moved.incoming().acknowledged())
        moved.register(expires=0)


def test_a_node_is_added_under_load(lab, phones):
    calls = call_on_each_node(lab, phones)
    with Speech(*calls["a"][1:]) as one, Speech(*calls["b"][1:]) as other:
        lab.add_node("c")
        wait_for(lambda: lab.front.active_nodes() == 3, "the front to see the node")
        newcomer = phones("user2")
        placed = {chat: dataplane_of(lab, join(newcomer, chat)) for chat in CHATS}
        assert one.lost() == other.lost() == 0
    assert "c" in placed.values()
    assert all(placed[group] == name for name, (group, *_) in calls.items())
