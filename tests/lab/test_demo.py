# SPDX-License-Identifier: BSD-3-Clause
"""The demo, with tshark as the judge of its capture."""

import collections
import json
import subprocess
import wave

import pytest

from fplab.demo import verdict
from fplab.options import ROOT

REQUEST, GRANTED, TAKEN, RELEASE, IDLE, REVOKE, POSITION = 0, 1, 2, 4, 5, 6, 9
FIELDS = ("_ws.malformed", "ip.checksum.status", "udp.checksum.status", "sip.Method",
          "rtcp.app.name", "rtcp.app.subtype", "rtp.ssrc", "ip.src", "amr.wb.toc.ft")
BAD = "0"
BEST_MODE = "8"


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    done = subprocess.run([ROOT / "scripts" / "floorplane-demo", "--output", folder],
                          capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr
    (folder / "screen").write_text(done.stdout)
    return folder


@pytest.fixture
def events(output):
    return [json.loads(line) for line in (output / "events.jsonl").read_text().splitlines()]


@pytest.fixture(scope="module")
def frames(output):
    done = subprocess.run(
        ["tshark", "-n", "-r", output / "demo.pcap", "-T", "fields", "-E", "occurrence=f",
         "-o", "ip.check_checksum:TRUE", "-o", "udp.check_checksum:TRUE",
         *(word for field in FIELDS for word in ("-e", field))],
        capture_output=True, text=True, timeout=120, check=True)
    return [dict(zip(FIELDS, line.split("\t"))) for line in done.stdout.splitlines()]


def test_the_timeline_tells_the_scene_in_order(output):
    screen = (output / "screen").read_text()
    for words in ("worker 0", "worker 1", "floor granted", "queued", "floor revoked",
                  "from the queue", "by broadcast", "back in fire", "every packet"):
        assert words in screen
        screen = screen[screen.index(words):]


def test_each_listener_has_a_recording(output, events):
    for radio in "dispatch", "unit1", "unit2", "unit3", "officer1":
        packets = sum(each["packets"] for each in events
                      if each["event"] == "heard" and each["radio"] == radio)
        with wave.open(str(output / "heard" / f"{radio}.wav")) as heard:
            assert heard.getnframes() >= packets * 320 * 0.9 > 0
            assert len(set(heard.readframes(16000))) > 100


def test_tshark_finds_nothing_malformed_and_no_bad_checksum(frames):
    assert not [each for each in frames if each["_ws.malformed"]
                or BAD in (each["ip.checksum.status"], each["udp.checksum.status"])]
    assert {each["amr.wb.toc.ft"] for each in frames if each["rtp.ssrc"]} == {BEST_MODE}
    assert {"REGISTER", "INVITE", "ACK", "BYE"} <= {each["sip.Method"] for each in frames}
    assert {REQUEST, GRANTED, TAKEN, RELEASE, IDLE, REVOKE, POSITION} <= {
        int(each["rtcp.app.subtype"]) & 0x0F for each in frames if each["rtcp.app.name"] == "MCPT"}


def test_the_capture_holds_three_copies_of_each_packet_in_the_group(frames, events):
    copies = collections.Counter(int(each["rtp.ssrc"], 16) for each in frames
                                 if each["rtp.ssrc"] and each["ip.src"] == "198.18.0.3")
    said = [each for each in events if each["event"] == "talked" and "fire" in each["call"]]
    assert [copies[each["ssrc"]] for each in said] == [3 * each["packets"] for each in said] != []


@pytest.mark.parametrize("field", ["packets", "digest"])
def test_a_missed_or_changed_packet_would_fail_it(events, field):
    assert not verdict.faults_of(verdict.bursts_of(events))
    next(each for each in events if each["event"] == "heard" and each["radio"] == "unit3")[
        field] -= 1
    assert verdict.faults_of(verdict.bursts_of(events)) == [
        "unit3 missed some of what unit1 said in fire"]
