# SPDX-License-Identifier: BSD-3-Clause
"""Compares what each radio heard with what was said."""

from dataclasses import dataclass

from ..radio import Event
from .cast import SPEECHES
from .screen import listing, short, table


@dataclass
class Burst:
    said: Event
    heard: dict[str, list[Event]]  # by each radio that was in the call

    def total(self, field: str) -> int:
        return sum(each[field] for events in self.heard.values() for each in events)

    def missing(self, listener: str) -> int:
        return int(self.said["packets"] - sum(each["packets"] for each in self.heard[listener]))

    def is_intact(self, listener: str) -> bool:
        digest = sum(each["digest"] for each in self.heard[listener]) % 2**32
        return self.missing(listener) == 0 and digest == self.said["digest"]


def bursts_of(events: list[Event]) -> list[Burst]:
    def burst(said: Event) -> Burst:
        in_call = [each for each in events
                   if each.get("call") == said["call"] and each["radio"] != said["radio"]]
        heard: dict[str, list[Event]] = {each["radio"]: [] for each in in_call
                                         if each["event"] == "joined"}
        for each in in_call:
            if each["event"] == "heard" and each["ssrc"] == said["ssrc"]:
                heard[each["radio"]].append(each)
        return Burst(said, heard)

    return [burst(each) for each in events if each["event"] == "talked"]


def faults_of(bursts: list[Burst]) -> list[str]:
    """Empty if all went as the scene has it."""
    faults = []
    talkers = [burst.said["radio"] for burst in bursts]
    if talkers != [speech.radio for speech in SPEECHES]:
        faults.append(f"the floor went to {', '.join(talkers) or 'nobody'}, not as planned")
    for burst in bursts:
        failed = [listener for listener in burst.heard if not burst.is_intact(listener)]
        if failed or not burst.heard:
            faults.append(f"{listing(failed) or 'everyone'} missed some of what "
                          f"{burst.said['radio']} said in {short(burst.said['call'])}")
    return faults


def show(bursts: list[Burst]) -> None:
    rows = [["talker", "call", "packets", "listeners", "delivered", "by broadcast", "missed"]]
    for burst in bursts:
        figures = (burst.said["packets"], len(burst.heard), burst.total("packets"),
                   burst.total("by_bearer"), sum(map(burst.missing, burst.heard)))
        rows.append([burst.said["radio"], short(burst.said["call"]),
                     *(f"{figure:,}" for figure in figures)])
    table(rows, right={2, 3, 4, 5, 6})
