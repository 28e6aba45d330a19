# SPDX-License-Identifier: BSD-3-Clause
"""Tells the scene as it happens, from fpradio's events."""

import textwrap

from ..radio import Event
from .cast import DISPATCHER, SPEECHES
from .screen import CYAN, DIM, GREEN, RED, WIDTH, YELLOW, heading, listing, paint, short

NAME_WIDTH = 18
INDENT = " " * (12 + NAME_WIDTH)


class Timeline:
    def __init__(self, workers: dict[str, int]) -> None:
        self._workers = workers  # by cell
        self._speeches = iter(SPEECHES)
        self._start: float | None = None
        self._queued: set[str] = set()
        self._chorus: dict[str, list[Event]] = {}  # what many radios do, to be told once

    def add(self, event: Event) -> None:
        self._start = self._start or event["time"]
        if words := self._in_chorus(event):
            self._chorus.setdefault(words, []).append(event)
        elif event["event"] == "note":
            self.flush()
            heading(event["text"])
        else:
            self._solo(event)

    def flush(self) -> None:
        for words in sorted(self._chorus, key=lambda each: float(self._chorus[each][-1]["time"])):
            events = self._chorus[words]
            self._line(events[-1], listing([each["radio"] for each in events]), words)
        self._chorus.clear()

    def _in_chorus(self, event: Event) -> str:
        call = short(event.get("call", ""))
        match event:
            case {"event": "registered", "cell": cell}:
                return f"registered in cell {cell}, on worker {self._workers[cell]}"
            case {"event": "listening", "bearer": bearer}:
                return f"listening to broadcast bearer {bearer}"
            case {"event": "joined", "by_bearer": True}:
                return f"joined {call} by broadcast, with no SIP at all"
            case {"event": "joined"}:
                return f"joined {call} by SIP INVITE"
            case {"event": "held"}:
                return f"{call} on hold"
            case {"event": "resumed"}:
                return f"back in {call}"
        return ""

    def _solo(self, event: Event) -> None:
        radio = event.get("radio", "")
        match event:
            case {"event": "granted"}:
                self._tell(event, paint(GREEN, "floor granted") + self._how(event))
                self._quote()
            # An overriding request stands in the queue too, until the talker has stopped.
            case {"event": "queued", "position": position} if (radio != DISPATCHER
                                                               and radio not in self._queued):
                self._queued.add(radio)
                self._tell(event, f"asks too, and is {paint(YELLOW, 'queued')} at place {position}")
            case {"event": "revoked", "reason": "pre-empted"}:
                self._tell(event, paint(RED, "floor revoked") + ": overridden by a higher priority")
            case {"event": "talked", "whole": True}:
                self._tell(event, "releases the floor")
            case {"event": "refused" | "denied" | "revoked" | "lost" | "error" | "failed"}:
                self._tell(event, paint(RED, event["text"]))

    def _how(self, grant: Event) -> str:
        if grant["radio"] in self._queued:
            return " from the queue"
        return f" at priority {grant['priority']}, {grant['waited'] * 1000:.1f} ms after asking"

    def _quote(self) -> None:
        if speech := next(self._speeches, None):
            for line in textwrap.wrap(f'"{speech.words}"', WIDTH - len(INDENT)):
                print(INDENT + paint(CYAN, line), flush=True)

    def _tell(self, event: Event, words: str) -> None:
        self.flush()
        self._line(event, event.get("radio", ""), words)

    def _line(self, event: Event, who: str, words: str) -> None:
        time = paint(DIM, f"{event['time'] - self._start:7.3f} s")
        print(f"{time}  {who:{NAME_WIDTH}} {words}", flush=True)
