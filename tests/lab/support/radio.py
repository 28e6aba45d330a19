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
import threading

PATIENCE = 30


def uri(name):
    return name if ":" in name else f"sip:{name}@example.org"


class Events(list):
    """The JSON events of one fpradio, oldest first."""

    def of(self, radio, event, **fields):
        """Those that match. A radio of None is any, and a short name matches its URI."""
        return [each for each in self if each["event"] == event
                and radio in (None, each.get("radio"))
                and all(each.get(key) in (value, uri(value) if isinstance(value, str) else value)
                        for key, value in fields.items())]

    def heard_all(self, listener, talker, source=None):
        """Whether the listener got every packet of the talker's, unchanged, and none twice.

        `source` has the talker's events, if it ran in another fpradio.
        """
        said = (self if source is None else source).of(talker, "talked")
        sources = {each["ssrc"] for each in said}
        heard = [each for each in self.of(listener, "heard")
                 if each["ssrc"] in sources or each.get("talker") == uri(talker)]
        return bool(said) and _sum(said) == _sum(heard)

    def __str__(self):
        return "\n".join(f"{each['time'] % 1000:8.3f} {each.get('radio', ''):10} "
                         f"{each['text'] or each['event']}" for each in self
                         if each["event"] != "done")

    __repr__ = __str__


def _sum(bursts):
    return (sum(each["packets"] for each in bursts),
            sum(each["digest"] for each in bursts) % 2**32)


def play(script, *options, check=True, timeout=2 * PATIENCE):
    """Runs a whole script. Returns its Events, with the exit status in .status."""
    done = subprocess.run(["fpradio", "--json", *map(str, options)], input=script, text=True,
                          capture_output=True, timeout=timeout)
    events = Events(map(json.loads, done.stdout.splitlines()))
    events.status = done.returncode
    assert not done.stderr, done.stderr
    assert done.returncode == 0 or not check, f"fpradio exited with {done.returncode}:\n{events}"
    return events


class Radios:
    """An fpradio that takes commands as the test goes. Closing it signs its radios off."""

    def __init__(self, *options):
        self.process = subprocess.Popen(["fpradio", "--json", "--keep-going", *map(str, options)],
                                        stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        self.events = Events()
        self.outcomes = {}
        self.lines = 0
        self.ended = False
        self.changed = threading.Condition()
        self.reader = threading.Thread(target=self._read, daemon=True)
        self.reader.start()

    def _read(self):
        for event in map(json.loads, self.process.stdout):
            with self.changed:
                self.events.append(event)
                if event["event"] in ("done", "failed"):
                    self.outcomes[event["line"]] = event
                self.changed.notify_all()
        with self.changed:
            self.ended = True
            self.changed.notify_all()

    def attempt(self, command, timeout=PATIENCE):
        """Runs one command to its end, and returns its `done` or `failed` event."""
        self.lines += 1
        print(command, file=self.process.stdin, flush=True)
        with self.changed:
            self.changed.wait_for(lambda: self.lines in self.outcomes or self.ended, timeout)
            assert self.lines in self.outcomes, f"'{command}' did not end:\n{self.events}"
            return self.outcomes[self.lines]

    def do(self, *commands, timeout=PATIENCE):
        """Runs commands that must succeed, and returns the last one's `done` event."""
        for command in commands:
            outcome = self.attempt(command, timeout)
            assert outcome["event"] == "done", f"'{command}' failed:\n{self.events}"
        return outcome

    def refusal(self, command):
        """Runs a command that must fail, and returns the event that says why."""
        start = len(self.events)
        assert self.attempt(command)["event"] == "failed", f"'{command}' worked:\n{self.events}"
        return next(each for each in self.events[start:] if each["event"]
                    in ("refused", "denied", "revoked", "lost", "error", "failed"))

    def wait(self, radio, event, timeout=PATIENCE, **fields):
        """Returns the newest such event, waiting for a first if need be."""
        with self.changed:
            self.changed.wait_for(lambda: self.events.of(radio, event, **fields) or self.ended,
                                  timeout)
            found = self.events.of(radio, event, **fields)
            assert found, f"{radio} has no {event} with {fields}:\n{self.events}"
            return found[-1]

    def speak(self, talker, *listeners, options="for=200ms"):
        """Has the talker say something, and checks that each listener heard exactly that."""
        self.do(f"{','.join(listeners)}: forget")
        start = len(self.events)
        self.do(f"{talker}: talk {options}", f"{','.join(listeners)}: wait heard")
        since = Events(self.events[start:])
        for listener in listeners:
            assert since.heard_all(listener, talker), f"{listener} missed some:\n{since}"
        return since

    def close(self):
        """Returns the exit status."""
        self.process.stdin.close()
        try:
            return self.process.wait(PATIENCE)
        finally:
            self.process.kill()
            self.reader.join()
            self.process.stdout.close()

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        if failure:
            self.process.terminate()
        status = self.close()
        assert failure or status == 0, f"fpradio exited with {status}:\n{self.events}"
