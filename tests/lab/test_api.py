# SPDX-License-Identifier: BSD-3-Clause
"""The public API against the real dataplane: sound clients, and those that are not."""

import dataclasses
import errno
import os
import random
import re
import signal
import struct
import subprocess
import sys
from pathlib import Path

import pytest

from fplab.options import ROOT, Options
from fplab.system import wait_for
from support import api
from support.api.client import plain_build
from support.scene import staged
from support.wire import Floor, Type, radios

WRITER, READER, STRANGER = 61001, 61002, 61003
BURST_OF_MESSAGES = 50  # a second of the default limits.floor-rate
LAB = Options(control=False, dataplane_config={"api": {"read-write": {"users": WRITER},
                                                       "read-only": {"groups": READER}}})

AS_USER = """
import os, sys
from support import api
api.client.library()
os.setgroups([])
os.setgid(int(sys.argv[1]))
os.setuid(int(sys.argv[1]))
try:
    with api.Client() as client:
        client.status()
        client.remove(api.Call, 1)
except api.Refused as refusal:
    print(refusal)
"""

# A client that finds its own rings, which lie 64 KiB into its shared memory.
OWN_RINGS = """
import ctypes, os, signal, struct
from support import api
client = api.Client()
start = next(int(line.split("-")[0], 16) for line in open("/proc/self/maps")
             if "floorplane-ipc" in line)
"""


@pytest.fixture
def scene(lab):
    with staged() as made:
        yield made


def install(prefix):
    """Installs the build, and returns an environment that finds only that copy."""
    subprocess.run(["meson", "install", "-C", plain_build(), "--no-rebuild", "--quiet",
                    "--destdir", prefix], check=True, timeout=120)
    [description] = prefix.rglob("libfloorplane.pc")
    return os.environ | {"PKG_CONFIG_LIBDIR": str(description.parent),
                         "PKG_CONFIG_SYSROOT_DIR": str(prefix),
                         "LD_LIBRARY_PATH": str(description.parents[1])}


def move_to_port_4000(radio):
    radio.close()
    radio.media, radio.floor = radio.bind(4000), radio.bind(4002)
    return f"{radio.address}:4000"


def test_the_documented_program_carries_voice(lab, tmp_path):
    page = (ROOT / "docs/ipc-api.md").read_text()
    (tmp_path / "call.c").write_text(re.search(r"```c\n(.*?)```", page, re.S)[1])
    compile_line = re.search(r"^cc .*", page, re.M)[0]
    environment = install(tmp_path / "root")
    subprocess.run(f"{compile_line} -Wall -Werror", shell=True, cwd=tmp_path, env=environment,
                   check=True)

    with radios(2) as (talker, listener), subprocess.Popen(
            ["timeout", "60", tmp_path / "call", *map(move_to_port_4000, (talker, listener))],
            env=environment, stdout=subprocess.PIPE, text=True) as program:
        assert [program.stdout.readline() for _ in range(3)] == [
            "198.18.1.1:4000 sends RTP to 198.18.0.3:20000\n",
            "198.18.1.2:4000 sends RTP to 198.18.0.3:20000\n",
            "radio 1 has the floor\n"]
        talker.talk(listener, packets=20)
        talker.release()
        assert program.stdout.read() == "radio 1 sent 20 packets\n"
        assert program.wait() == 0


def test_a_dump_returns_what_was_set_and_can_be_replayed(scene):
    client = scene.client
    scene.grant(scene.radios[0])
    dumped = client.dump(api.DumpSubject.PARTICIPANTS, api.Participant)
    assert sorted(dumped, key=lambda each: each.id) == [r.participant() for r in scene.radios]
    assert client.dump(api.DumpSubject.CALLS, api.Call) == [scene.call()]

    client.execute(scene.call(), *dumped)
    scene.radios[0].talk(*scene.radios[1:])
    assert client.take_events(api.CallEvent) == []


@pytest.mark.parametrize("changes, code", [
    ({"call": 99}, errno.ENOENT),
    ({"media": ("198.18.1.8", 4000), "floor": ("198.18.1.8", 4002)}, errno.EADDRINUSE),
    ({"media": ("239.0.0.1", 4000)}, errno.EINVAL),
    ({"identity": "sip:\x1b[2J"}, errno.EINVAL),
])
def test_a_batch_with_one_bad_command_changes_nothing(scene, changes, code):
    first, second, third = scene.radios
    newcomer = first.participant(id=9, media=("198.18.1.9", 4000), floor=("198.18.1.9", 4002))
    scene.client.execute(first.participant(id=8, call=0, media=("198.18.1.8", 4000),
                                           floor=("198.18.1.8", 4002)))
    scene.grant(first)
    with pytest.raises(api.Refused) as refusal:
        scene.client.execute(api.Call(id=2), api.Remove(api.Participant.number, third.number),
                             dataclasses.replace(newcomer, **changes))
    assert (refusal.value.errno, refusal.value.index) == (code, 2)
    assert refusal.value.text
    assert scene.client.status().calls == 1
    first.talk(second, third)


def test_damaged_commands_are_refused_or_harmless(scene):
    """They name objects of their own, and damage never reaches an ID."""
    generator = random.Random(1)
    stranger = scene.radios[0].participant(id=50, call=50, media=("198.18.1.50", 4000), floor=None)
    samples = [(api.Call(id=50), 24), (stranger, 32), (api.FloorClaim(participant=50), 24),
               (api.Key(owner=50), 24), (api.Send(50, data=b"\x80\xcc\0\2ssrcMCPC"), 24),
               (api.Bearer(id=50, group=("239.1.1.1", 5000), cells=[50]), 24)]
    scene.grant(scene.radios[0])
    refused = 0
    for _ in range(600):
        sample, first_byte = generator.choice(samples)
        raw = bytearray(bytes(sample))
        raw[generator.randrange(first_byte, min(len(raw), 128))] = generator.randrange(256)
        try:
            scene.client.execute(bytes(raw))
        except api.Refused as refusal:
            assert refusal.text
            refused += 1
    assert 100 < refused < 500
    with pytest.raises(api.Refused, match="not a command"):
        scene.client.execute(struct.pack("=IIQ", 16, 200, 0))
    scene.radios[0].talk(*scene.radios[1:])


def test_a_read_only_client_sees_all_and_changes_nothing(scene):
    with api.Client(read_only=True) as reader:
        reader.subscribe()
        scene.grant(scene.radios[0])
        reader.wait(api.FloorEvent, change=api.FloorChange.GRANTED)
        for command in (api.Remove(api.Call.number, 1), api.FloorRevoke(1), api.Capture(1)):
            with pytest.raises(api.Refused, match="EPERM"):
                reader.execute(command)
        assert reader.status().participants == 3
    scene.radios[0].talk(*scene.radios[1:])


def run_during_speech(scene, script):
    """Returns the client's exit status. Not one packet may be lost while it lives and dies."""
    talker, *listeners = scene.radios
    scene.grant(talker)
    with subprocess.Popen([sys.executable, "-c", OWN_RINGS + script],
                          cwd=ROOT / "tests/lab") as client:
        while client.returncode is None:
            talker.talk(*listeners, packets=1)
            try:
                client.wait(0.02)
            except subprocess.TimeoutExpired:
                pass
    wait_for(lambda: scene.client.status().clients == 1, "the client to be forgotten")
    talker.talk(*listeners)
    with api.Client() as successor:
        assert successor.status().participants == 3
    return client.returncode


def test_a_client_killed_in_mid_write_leaves_no_gap(scene):
    assert run_during_speech(scene, """
half = struct.pack("=II", 40, 1) + bytes(api.Remove(api.Call.number, 1))[:32]
ctypes.memmove(start + 65536, half, len(half))
os.kill(os.getpid(), signal.SIGKILL)
""") == -signal.SIGKILL


def test_a_client_that_scribbles_is_disconnected(scene, lab):
    assert run_during_speech(scene, """
import select
ctypes.memset(start, 0xa5, 1 << 20)
watcher = select.poll()
watcher.register(api.client.library().fp_fd(client._handle), select.POLLHUP)
assert watcher.poll(20000)
""") == 0
    assert "disconnected an IPC client" in lab.dataplane.log()


def test_lost_events_are_reported_and_a_dump_catches_up(scene):
    """The subscriber sleeps through more call events than its ring holds."""
    batch = [bytes(api.Call(id=number)) for number in range(1000, 2000)]
    undo = [bytes(api.Remove(api.Call.number, number)) for number in range(1000, 2000)]
    with api.Client() as busy:
        for _ in range(7):
            busy.execute(*batch)
            busy.execute(*undo)
        busy.execute(*batch)
    lost = scene.client.wait(api.EventsLost).count
    assert lost + len(scene.client.take_events(api.CallEvent)) == 15000
    assert len(scene.client.dump(api.DumpSubject.CALLS, api.Call)) == 1001


def test_every_frame_of_a_capture_arrives_or_is_reported_lost(scene):
    """The burst makes more frames than a worker may queue for the table writer."""
    talker, client, crowd, packets = scene.radios[0], scene.client, 1000, 6
    scene.grant(talker)
    for radio in scene.radios:
        radio.floor.recv(2048)
    client.execute_all(talker.participant(id=100 + n, media=("198.18.1.9", 9), floor=None,
                                          local_port=1024 + 4 * n) for n in range(crowd))
    client.execute(api.Capture(call=1))
    before, told = client.counters(), []
    for _ in range(packets):
        talker.send_voice()

    def all_accounted_for():
        told.extend(1 for _ in client.take_events(api.Packet))
        told.extend(event.count for event in client.take_events(api.EventsLost))
        never_made = (client.counters() - before)["late"]
        return sum(told) + never_made == packets * (len(scene.radios) + crowd)

    wait_for(all_accounted_for, "every frame")


def test_each_message_of_a_datagram_counts_against_the_rate(scene):
    radio, pairs = scene.radios[0], 60
    before = scene.client.counters()
    radio.send_floor(pairs * (bytes(Floor(Type.REQUEST, 1)) + bytes(Floor(Type.RELEASE, 1))))
    scene.client.wait_counter("rate_limit", before["rate_limit"] + 2 * pairs - BURST_OF_MESSAGES)
    assert (scene.client.counters() - before)["floor_messages"] == BURST_OF_MESSAGES


@pytest.mark.parametrize("user, outcome", [(WRITER, ""), (READER, "EPERM"), (STRANGER, "EACCES")])
def test_the_peer_is_checked(lab, user, outcome):
    if Path("/proc/self/uid_map").read_text().split()[2] == "1":
        pytest.skip("only root can become another user")
    lab.dataplane.directory.chmod(0o711)
    said = subprocess.run([sys.executable, "-c", AS_USER, str(user)], cwd=ROOT / "tests/lab",
                          stdout=subprocess.PIPE, text=True, check=True).stdout
    assert said.partition(" ")[0] == outcome


def test_a_client_notices_a_restart(lab):
    with api.Client() as client:
        instance = client.status().instance
        lab.dataplane.kill()
        with pytest.raises(api.Refused, match="EPIPE"):
            client.receive()
    with api.Client() as client:
        assert client.status().instance != instance
