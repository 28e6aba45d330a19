# SPDX-License-Identifier: BSD-3-Clause
"""Drives the real fpradio. docs/fpradio.md has its commands and events.

    events = play("radio unit1,unit2\\n*: join fire\\nunit1: talk for=200ms\\nunit2: wait heard")
    assert events.heard_all("unit2", "unit1")

    with Radios() as radios:                      # or step by step, with the test in between
        radios.do("radio unit1,unit2", "*: join fire")
        radios.do("unit1: press")
        lab.control.kill()
        radios.do("unit1: release")
        assert radios.wait("unit2", "heard")["lost"] == 0
        assert radios.refusal("unit1: join secret")["warning"] == 116
"""

import json
import subprocess

import fplab.radio
from fplab.radio import PATIENCE, Events, uri

__all__ = ["PATIENCE", "Events", "Radios", "play", "uri"]


def play(script, *options, check=True, timeout=2 * PATIENCE):
    """Runs a whole script. Returns its Events, with the exit status in .status."""
    done = subprocess.run(["fpradio", "--json", *map(str, options)], input=script, text=True,
                          capture_output=True, timeout=timeout)
    events = Events(map(json.loads, done.stdout.splitlines()))
    events.status = done.returncode
    assert not done.stderr, done.stderr
    assert done.returncode == 0 or not check, f"fpradio exited with {done.returncode}:\n{events}"
    return events


class Radios(fplab.radio.Radios):
    def refusal(self, command):
        """Runs a command that must fail, and returns the event that says why."""
        start = len(self.events)
        assert self.attempt(command)["event"] == "failed", f"'{command}' worked:\n{self.events}"
        return next(each for each in self.events[start:] if each["event"]
                    in ("refused", "denied", "revoked", "lost", "error", "failed"))

    def speak(self, talker, *listeners, options="for=200ms"):
        """Has the talker say something, and checks that each listener heard exactly that."""
        self.do(f"{','.join(listeners)}: forget")
        start = len(self.events)
        self.do(f"{talker}: talk {options}", f"{','.join(listeners)}: wait heard")
        since = Events(self.events[start:])
        for listener in listeners:
            assert since.heard_all(listener, talker), f"{listener} missed some:\n{since}"
        return since
