# SPDX-License-Identifier: BSD-3-Clause
"""fpradio as a program: its scripts, keyboard, sound files, transports and load mode."""

import array
import math
import os
import pty
import select
import subprocess
import wave

import pytest

from fplab.options import Options
from support.radio import PATIENCE, Radios, play, uri

CROWD = 300
USERS = [uri(f"unit{number}") for number in range(1, CROWD + 1)]
LAB = Options(directory={
    "users": [{"id": user} for user in [*USERS, uri("stranger")]],
    "groups": [{"id": uri("fire"), "type": "chat", "members": USERS},
               {"id": uri("strict"), "type": "chat", "queueing": False, "members": USERS[:3]}],
})
pytestmark = pytest.mark.usefixtures("lab")


def run(*arguments, script="", **options):
    return subprocess.run(["fpradio", *map(str, arguments)], input=script, text=True,
                          capture_output=True, timeout=PATIENCE, **options)


def test_a_recording_holds_the_tone_that_was_sent(tmp_path):
    with wave.open(str(tmp_path / "tone.wav"), "wb") as tone:
        tone.setparams((1, 2, 44100, 0, "NONE", ""))
        tone.writeframes(array.array("h", (int(9000 * math.sin(2 * math.pi * 500 * i / 44100))
                                           for i in range(22050))))
    events = play(f"""radio unit1 octet-align=on
                      radio unit2 octet-align=on record="{tmp_path}/{{}}.wav"
                      *: join fire
                      unit1: talk "{tmp_path}/tone.wav"
                      unit2: wait heard talker=unit1 packets=25 undecodable=0""")
    assert events.heard_all("unit2", "unit1")
    with wave.open(str(tmp_path / "unit2.wav")) as heard:
        assert (heard.getframerate(), heard.getnframes()) == (16000, 8000)
        steady = array.array("h", heard.readframes(8000))[1600:]
    assert 198 <= sum(a < 0 <= b for a, b in zip(steady, steady[1:])) <= 202


@pytest.mark.parametrize("options", ["transport=tcp", "server=2001:2::2", "ports=one",
                                     "server=2001:2::2 transport=tcp"])
def test_voice_crosses_whatever_the_transport(options):
    with Radios() as radios:
        radios.do(f"radio unit1 {options}", "radio unit2", "*: join fire")
        radios.speak("unit1", "unit2", options="for=60ms")
        radios.speak("unit2", "unit1", options="for=60ms")


def test_queueing_and_denial():
    with Radios() as radios:
        radios.do("radio unit1,unit2", "*: join strict", "unit1: press")
        assert radios.refusal("unit2: talk")["cause"] == 1
        radios.do("unit1: release", "*: join fire", "unit1: press", "unit2: press for=60ms",
                  "unit2: wait queued position=1", "unit2: position", "unit2: wait queued",
                  "unit1: release", "unit1: wait heard talker=unit2 packets=3")


def test_a_refusal_stops_the_script_and_says_why():
    done = run("--user", "stranger", script="join fire\nnote never\n")
    assert done.returncode == 1
    assert "403" in done.stdout and "116" in done.stdout and "never" not in done.stdout


def test_a_server_that_is_not_there_is_reported():
    done = run("--user", "unit1", "--server", "198.18.0.2:9", "--transport", "tcp")
    assert done.returncode == 1 and "cannot be reached" in done.stdout


def test_outside_a_lab_it_needs_a_server():
    done = run("--user", "unit1", env={"PATH": os.environ["PATH"]})
    assert done.returncode == 1 and "--server" in done.stdout


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_script_from_windows_reads_the_same(tmp_path, encoding):
    (tmp_path / "script").write_text("Radio unit1\r\nJOIN fire \r\n", encoding)
    done = run(tmp_path / "script")
    assert done.returncode == 0 and "in a call with fire" in done.stdout


def test_a_wrong_script_is_refused_before_anything_runs(tmp_path):
    (tmp_path / "script").write_text("radio unit1\n\njoin fire loudly\n")
    done = run(tmp_path / "script")
    assert (done.returncode, done.stdout) == (2, "")
    assert f'{tmp_path}/script:3: "loudly" is not expected' in done.stderr


def read_until(terminal, words):
    seen = ""
    while words not in seen:
        assert select.select([terminal], [], [], PATIENCE)[0], seen
        seen += os.read(terminal, 4096).decode()


def test_the_space_bar_talks():
    terminal, its_end = pty.openpty()
    with Radios() as listener, subprocess.Popen(["fpradio", "--user", "unit1", "--join", "fire"],
                                                stdin=its_end, stdout=its_end) as talker:
        try:
            listener.do("radio unit2", "join fire")
            read_until(terminal, "in a call with fire")
            os.write(terminal, b" ")
            listener.do("wait hearing talker=unit1", "sleep 200ms")
            os.write(terminal, b" ")
            listener.do("wait heard talker=unit1 lost=0")
            os.write(terminal, b":lea\x1b[D\x1b[3~ve\n")
            read_until(terminal, "has left fire")
            os.write(terminal, b"q")
            assert talker.wait(PATIENCE) == 0
        finally:
            talker.kill()
            os.close(terminal)
            os.close(its_end)


def test_load_mode_gives_totals():
    events = play(f"""radio unit{{1..{CROWD}}}
                      *: join fire
                      unit1: talk for=100ms
                      unit{{2..{CROWD}}}: wait heard""", "--load")
    totals, = events.of(None, "totals")
    assert (totals["radios"], totals["sent"], totals["heard"]) == (CROWD, 5, 5 * (CROWD - 1))
    assert not events.of(None, "joined")
