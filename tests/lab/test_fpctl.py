# SPDX-License-Identifier: BSD-3-Clause
"""fpctl against the real dataplane."""

import json
import signal
import stat
import subprocess

import pytest

from fplab.options import Options
from fplab.system import wait_for
from support import api, fpctl
from support.scene import GROUP, staged
from support.wire import CELLS, SPEECH

LAB = Options(control=False)


@pytest.fixture
def scene(lab):
    with staged() as made:
        yield made


def pick(row, keys):
    return tuple(row[key] for key in keys.split())


def cell(name):
    return next(row for row in fpctl.data("cells") if row["cell"] == name)


def test_status(scene):
    status = fpctl.data("status")
    assert pick(status, "calls participants") == (1, 3)
    assert [worker["participants"] for worker in status["workers"]] == [2, 1]
    assert pick(status["ports"][0], "name link_up") == ("radio", True)
    assert "cannot reach" in status["control"]["error"]
    assert "198.18.0.3/24" in fpctl.text("status")


def test_calls(scene):
    first, second, third = scene.radios
    scene.grant(first)
    scene.queue(second)
    first.talk(second, third)
    [call] = fpctl.data("calls")
    assert pick(call, "group participants talker queued packets") == (GROUP, 3, first.user, 1, 3)
    heading, row = fpctl.text("calls").splitlines()
    assert heading.index("TALKER") == row.index(first.user)

    members = fpctl.data("calls", "fire@example.org")["members"]
    assert pick(members[1], "user cell worker media") == (
        second.user, CELLS[1], 1, "%s:%d" % second.media.getsockname())
    assert third.user in fpctl.text("calls", 1)
    assert "no running call is named 7" in fpctl.failure("calls", 7)


def test_a_cell_moves_under_traffic_and_keeps_its_capacity(scene):
    first, second, third = scene.radios
    scene.grant(first)
    fpctl.text("cells", "capacity", CELLS[1], 40)
    for worker in (0, 1):
        fpctl.text("cells", "move", CELLS[1], worker)
        first.talk(second, third)
        assert pick(cell(CELLS[1]), "worker pinned capacity unicast") == (worker, True, 40, 1)
    fpctl.text("cells", "capacity", CELLS[1], 0)
    assert pick(cell(CELLS[1]), "worker pinned capacity") == (1, True, None)
    assert CELLS[1] in fpctl.text("cells")
    assert "worker" in fpctl.failure("cells", "move", CELLS[1], 9)
    assert "is not a cell" in fpctl.failure("cells", "move", "north", 0)


def test_a_drop_shows_in_stats_and_for_its_user(scene):
    radio = scene.radios[1]
    before = fpctl.data("stats")["drops"]
    radio.send_voice()
    wait_for(lambda: scene.client.participant_status(radio.number).rx_drops, "the drop")
    reason = scene.client.participant_status(radio.number).last_drop
    stats = fpctl.data("stats")
    assert stats["drops"][reason] == before[reason] + 1
    assert stats["drops"][reason] == sum(worker[reason] for worker in stats["workers"])
    assert reason in fpctl.text("stats")
    assert f"the latest as {reason}" in fpctl.text("show", "user", radio.user)


def test_show_user_says_why_a_radio_cannot_hear(scene):
    radio = scene.radios[1]
    scene.client.execute(radio.participant(flags=api.ParticipantFlag.HELD))
    user = fpctl.data("show", "user", radio.user)
    assert pick(user["participants"][0], "group cell delivery") == (GROUP, CELLS[1], "held")
    assert any("gets no voice: it is on hold" in finding for finding in user["findings"])


def test_floor_queue_and_revoke(scene):
    first, second, third = scene.radios
    scene.grant(first)
    scene.queue(third)
    scene.queue(second)
    assert [pick(claim, "state position user") for claim in fpctl.data("floor", "queue", 1)] == [
        ("talking", 0, first.user), ("queued", 1, third.user), ("queued", 2, second.user)]
    assert "is not talking" in fpctl.failure("floor", "revoke", GROUP, second.user)
    fpctl.text("floor", "revoke", GROUP, first.user)
    scene.expect(api.FloorChange.GRANTED, third)
    fpctl.text("floor", "revoke", GROUP)
    scene.expect(api.FloorChange.GRANTED, second)


def test_a_floor_is_exported_and_imported_into_another_call(scene, tmp_path):
    first, second, third = scene.radios
    scene.grant(first)
    scene.queue(third)
    scene.queue(second)
    exported = fpctl.text("floor", "export", 1)
    scene.client.execute(scene.call(id=2, group=""),
                         *(radio.participant(call=2) for radio in scene.radios))
    saved = tmp_path / "floor.json"
    saved.write_text(exported.replace('"normal"', '"urgent"'))
    assert "claim 1: rank must be" in fpctl.failure("floor", "import", saved)
    saved.write_text(exported.replace("\n", "\r\n"), encoding="utf-16")
    assert fpctl.text("floor", "import", saved) == "Imported 3 claims.\n"
    assert [claim["participant"] for claim in fpctl.data("floor", "queue", 2)] == [1, 3, 2]
    first.talk(second, third)


def test_bearers_shows_who_is_served_how(scene):
    first, second, third = scene.radios
    scene.client.execute(
        api.Bearer(id=7, group=("239.1.1.1", 5000), tmgi=bytes.fromhex("00000700f110"),
                   cells=[api.cell(CELLS[0])], start_listeners=2, overlap_ms=1),
        first.participant(bearer=7), third.participant(bearer=7))
    scene.grant(second)

    def saving():
        second.send_voice()
        return fpctl.data("bearers")[0]["copies_saved"]

    wait_for(saving, "copies to be saved")
    bearer = fpctl.data("bearers", 7)
    assert pick(bearer, "tmgi address cells") == ("00000700f110", "239.1.1.1:5000", [CELLS[0]])
    assert pick(bearer["subchannels"][0], "group listeners broadcast unicast") == (GROUP, 2, 2, 1)
    assert [each["delivery"] for each in bearer["members"]] == ["broadcast", "unicast", "broadcast"]
    assert GROUP in fpctl.text("bearers")


def test_top(scene):
    first, second, _ = scene.radios
    scene.grant(first)
    scene.queue(second)
    views = fpctl.text("top", "--json", "--count", 2, "--interval", 0.05).splitlines()
    assert len(views) == 2
    view = json.loads(views[1])
    assert (view["talkers"][0]["talker"], view["queues"][0]["user"]) == (first.user, second.user)
    assert view["cells"][0]["cell"] == CELLS[0]
    assert all(0 <= worker["load_percent"] <= 100 for worker in view["workers"])
    screen = fpctl.text("top", "--count", 1, "--interval", 0.05)
    assert first.user in screen and second.user in screen and "\x1b" not in screen


def test_events(scene):
    first, second, _ = scene.radios
    with (fpctl.following("events", GROUP, "--json", "--count", 3) as machine,
          fpctl.following("events") as human):
        scene.client.execute(api.Call(id=2))
        scene.grant(first)
        first.talk(second)
        first.release()
        events = [json.loads(line) for line in machine.stdout]
        assert "call_started" in human.stdout.readline()
        assert f"group {GROUP}  user {first.user}" in human.stdout.readline()
        human.send_signal(signal.SIGINT)
        assert human.wait() == 0
    assert [event["event"] for event in events] == ["granted", "ended", "idle"]
    assert pick(events[1], "user reason packets") == (first.user, "released", 3)


def frames(path):
    """Direction, addresses and checksum verdict of each voice packet, as tshark reads them."""
    fields = "frame.packet_flags_direction ip.src ip.dst udp.checksum.status".split()
    lines = subprocess.run(["tshark", "-n", "-r", path, "-o", "udp.check_checksum:TRUE", "-Y",
                            "udp.port == 20000", "-T", "fields", *(f"-e{f}" for f in fields)],
                           capture_output=True, text=True, check=True).stdout.splitlines()
    return sorted((int(way, 16), *rest) for way, *rest in map(str.split, lines))


def test_capture_of_a_call(scene, tmp_path):
    first, second, third = scene.radios
    path = tmp_path / "call.pcapng"
    scene.grant(first)
    for radio in scene.radios:
        radio.floor.recv(2048)
    with fpctl.following("capture", "call", GROUP, path, "--count", 9, "--json") as capture:
        first.talk(second, third)
        assert json.load(capture.stdout) == {"packets": 9, "lost": 0}
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert frames(path) == (3 * [(1, first.address, "198.18.0.3", "1")]
                            + 3 * [(2, "198.18.0.3", second.address, "1")]
                            + 3 * [(2, "198.18.0.3", third.address, "1")])


def test_capture_of_a_user_who_joins_later(scene, tmp_path):
    first, second, third = scene.radios
    path = tmp_path / "user.pcapng"
    scene.client.remove(api.Participant, third.number)
    scene.grant(first)
    with fpctl.following("capture", "user", third.user, path) as capture:
        assert capture.first_line.startswith("Waiting")
        scene.client.execute(third.participant())
        assert capture.stderr.readline() == "Capturing participant 3.\n"
        first.talk(second, third)
        wait_for(lambda: path.read_bytes().count(SPEECH) == 3, "the packets")
        capture.send_signal(signal.SIGINT)
        assert capture.wait() == 0
    assert frames(path) == 3 * [(2, "198.18.0.3", third.address, "1")]
