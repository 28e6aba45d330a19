# SPDX-License-Identifier: BSD-3-Clause
"""Gives fpradio commands, and collects its events. docs/fpradio.md describes both."""

import json
import subprocess
import threading
from typing import Any, Self

from .system import LabError

PATIENCE = 30.0
Event = dict[str, Any]


def uri(name: str) -> str:
    return name if ":" in name else f"sip:{name}@example.org"


class Events(list[Event]):
    """The events of one fpradio, oldest first."""

    def of(self, radio: str | None, event: str, **fields: object) -> list[Event]:
        """Those that match. A radio of None is any, and a short name matches its URI."""
        return [each for each in self if each["event"] == event
                and radio in (None, each.get("radio"))
                and all(each.get(key) in (value, uri(value) if isinstance(value, str) else value)
                        for key, value in fields.items())]

    def heard_all(self, listener: str, talker: str, source: Self | None = None) -> bool:
        """Whether the listener got every packet of the talker's, unchanged, and none twice.

        `source` has the talker's events, if it ran in another fpradio.
        """
        said = (self if source is None else source).of(talker, "talked")
        sources = {each["ssrc"] for each in said}
        heard = [each for each in self.of(listener, "heard")
                 if each["ssrc"] in sources or each.get("talker") == uri(talker)]
        return bool(said) and _sum(said) == _sum(heard)

    def __repr__(self) -> str:
        return "\n".join(f"{each['time'] % 1000:8.3f} {each.get('radio', ''):10} "
                         f"{each['text'] or each['event']}" for each in self
                         if each["event"] not in ("done", "progress"))


def _sum(bursts: list[Event]) -> tuple[int, int]:
    return (sum(each["packets"] for each in bursts),
            sum(each["digest"] for each in bursts) % 2**32)


class Radios:
    """An fpradio that takes one command after another. Closing it signs its radios off."""

    def __init__(self, *options: object) -> None:
        self.process = subprocess.Popen(["fpradio", "--json", "--keep-going", *map(str, options)],
                                        stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        self.events = Events()
        self._outcomes: dict[int, Event] = {}  # by line
        self._lines = 0
        self._ended = False
        self._changed = threading.Condition()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()

    def _read(self) -> None:
        for event in map(json.loads, self.process.stdout or ()):
            with self._changed:
                self.events.append(event)
                if event["event"] in ("done", "failed"):
                    self._outcomes[event["line"]] = event
                self._changed.notify_all()
        with self._changed:
            self._ended = True
            self._changed.notify_all()

    def _failure(self, cause: str) -> LabError:
        return LabError(f"{cause}:\n{self.events}")

    def attempt(self, command: str, timeout: float = PATIENCE) -> Event:
        """Runs one command to its end, and returns its `done` or `failed` event."""
        self._lines += 1
        print(command, file=self.process.stdin, flush=True)
        with self._changed:
            self._changed.wait_for(lambda: self._lines in self._outcomes or self._ended, timeout)
            if self._lines not in self._outcomes:
                raise self._failure(f"'{command}' did not end")
            return self._outcomes[self._lines]

    def do(self, *commands: str, timeout: float = PATIENCE) -> Event:
        """Runs commands that must succeed, and returns the last one's `done` event."""
        for command in commands:
            outcome = self.attempt(command, timeout)
            if outcome["event"] != "done":
                raise self._failure(f"'{command}' failed")
        return outcome

    def wait(self, radio: str, event: str, timeout: float = PATIENCE, **fields: object) -> Event:
        """Returns the newest such event, waiting for a first if need be."""
        with self._changed:
            self._changed.wait_for(lambda: self.events.of(radio, event, **fields) or self._ended,
                                   timeout)
            if found := self.events.of(radio, event, **fields):
                return found[-1]
            raise self._failure(f"{radio} has no {event} with {fields}")

    def close(self) -> int:
        """Returns the exit status."""
        with self.process:
            try:
                if self.process.stdin:
                    self.process.stdin.close()
                return self.process.wait(PATIENCE)
            finally:
                self.process.kill()
                self._reader.join()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: object, *_: object) -> None:
        if failure:
            self.process.terminate()
        status = self.close()
        if status and not failure:
            raise self._failure(f"fpradio exited with {status}")
