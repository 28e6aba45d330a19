# SPDX-License-Identifier: BSD-3-Clause
"""A system call to a parade: 5,000 radios in 3 cells, while somebody talks in each of 100 groups.

Each cell has a bearer, which carries its groups throughout. The system call is made in turn to a
group that may use the bearers and to one that may not. Its time runs from the dispatcher's INVITE
to the moment when the kernel has the first voice packet for the last radio.
"""

import argparse
import json
import sys
import time
from dataclasses import dataclass
from pathlib import Path
from statistics import median

from fplab.lab import Lab
from fplab.options import Config, Options
from fplab.radio import Radios, uri
from fplab.server import CELLS
from fplab.system import LabError, isolate

GROUP_SIZE = 50
SHARES = (0.4, 0.3, 0.3)  # of the groups, by cell
ACCESS_TARGET_MS = 300
PATIENCE = 120
WAIT = f"timeout={PATIENCE - 10}s"
BROADCAST, UNICAST = "system-call", "system-call-by-unicast"


@dataclass
class Round:
    last_ms: float
    first_ms: float
    sip_packets: int  # that control sent until all had voice
    packets_per_second: float  # that the dataplane sent from then on, the groups' included


def members(first_group: int, last_group: int) -> str:
    return f"officer{{{first_group * GROUP_SIZE + 1}..{(last_group + 1) * GROUP_SIZE}}}"


def lab_options(groups: int) -> Options:
    users = [uri(f"officer{number + 1}") for number in range(groups * GROUP_SIZE)]
    directory: Config = {
        "users": [{"id": uri("dispatch"), "allow": ["system-call"]},
                  *({"id": user} for user in users)],
        "groups": [{"id": uri(UNICAST), "type": "system", "unicast-only": True, "max-talk": "1h"},
                   *({"id": uri(f"group{number}"), "type": "chat", "max-talk": "1h",
                      "members": users[number * GROUP_SIZE:][:GROUP_SIZE]}
                     for number in range(groups))],
    }
    bearers = [{"id": number, "tmgi": f"{number:06x}00f110", "group": f"239.18.0.{number}:6000",
                "cells": [cell], "capacity": groups} for number, cell in enumerate(CELLS, 1)]
    return Options(directory=directory, dataplane_config={"bearers": bearers},
                   control_config={"location": {"report-period": "1h"}})


def packets_from(device: str) -> int:
    rows = (line.replace(":", " ").split()
            for line in Path("/proc/thread-self/net/dev").read_text().splitlines())
    return next(int(row[2]) for row in rows if row[0] == f"server-{device}")


def assemble(parade: Radios, groups: int) -> None:
    first = 0
    for cell, share in zip(CELLS, SHARES):
        last = groups - 1 if cell == CELLS[-1] else first + round(groups * share) - 1
        print(f"switching on {(last + 1 - first) * GROUP_SIZE} radios in {cell}", file=sys.stderr)
        parade.do(f"radio {members(first, last)} cell={cell}", timeout=PATIENCE)
        first = last + 1
    parade.do(f"*: wait listening {WAIT}", timeout=PATIENCE)
    print(f"joining {groups} groups", file=sys.stderr)
    for group in range(groups):
        parade.do(f"{members(group, group)}: join group{group}")


def keep_busy(parade: Radios, groups: int) -> None:
    """Has a talker in every group, and waits until all the others hear theirs."""
    parade.do("*: forget")
    for group in range(groups):
        talker = group * GROUP_SIZE + 1
        parade.do(f"officer{talker}: press call=group{group}",
                  f"officer{{{talker + 1}..{talker + GROUP_SIZE - 1}}}: wait hearing")
    time.sleep(1)  # unicast goes on for a while after a call has moved to a bearer


def make_call(parade: Radios, dispatcher: Radios, group: str) -> Round:
    sip_before = packets_from("eth0")
    asked = dispatcher.do(f"call {group} for=1h &")
    heard = parade.do(f"*: wait hearing call={group} by_bearer={json.dumps(group == BROADCAST)} "
                      f"{WAIT}", timeout=PATIENCE)
    sip_packets = packets_from("eth0") - sip_before
    before, started = packets_from("dp0"), time.monotonic()
    time.sleep(1)
    rate = (packets_from("dp0") - before) / (time.monotonic() - started)
    dispatcher.do("release")
    if group == BROADCAST:
        digest = dispatcher.wait("dispatch", "talked", call=group)["digest"]
        parade.do(f"*: wait heard call={group} lost=0 digest={digest} {WAIT}", timeout=PATIENCE)
    dispatcher.do("leave")
    parade.do(f"*: wait resumed {WAIT}", timeout=PATIENCE)
    request = asked["time"] - asked["seconds"]
    return Round((heard["last"] - request) * 1e3, (heard["first"] - request) * 1e3, sip_packets,
                 rate)


def measure(groups: int, rounds: int) -> dict[str, list[Round]]:
    results: dict[str, list[Round]] = {BROADCAST: [], UNICAST: []}
    with Lab(lab_options(groups)) as lab:
        with (Radios("--load") as parade,
              Radios("--user", "dispatch", "--cell", CELLS[0]) as dispatcher):
            assemble(parade, groups)
            for group in (BROADCAST, UNICAST) * rounds:
                keep_busy(parade, groups)
                results[group].append(make_call(parade, dispatcher, group))
                print(f"{group}: the last radio heard it after {results[group][-1].last_ms:.1f} ms"
                      f" (the target for access time is {ACCESS_TARGET_MS} ms)", file=sys.stderr)
    if lab.final_problems:
        raise LabError(lab.final_problems)
    return results


def summarise(results: dict[str, list[Round]], groups: int) -> Config:
    ratios = [ours.last_ms / theirs.last_ms for ours, theirs in zip(*results.values())]
    figures: Config = {"ratio": median(ratios), "ratio_min": min(ratios), "ratio_max": max(ratios),
                       "radios": groups * GROUP_SIZE, "groups": groups,
                       "access_time_target_ms": ACCESS_TARGET_MS}
    for name, rounds in zip(("broadcast", "unicast"), results.values()):
        figures |= {
            f"{name}_last_listener_ms": median(each.last_ms for each in rounds),
            f"{name}_first_listener_ms": median(each.first_ms for each in rounds),
            f"{name}_sip_packets": median(each.sip_packets for each in rounds),
            f"{name}_media_packets_per_s": median(each.packets_per_second for each in rounds),
        }
    return figures | {
        "leaves_out": "The radio link; and the radios share the server's CPUs and a veth, which "
                      "slows unicast most, while those of a cell share one multicast socket.",
        "plots": [{"name": "last-listener", "title": "A system call reaches its last listener",
                   "x": "delivery", "y": "ms", "log_x": False, "log_y": True,
                   "series": {"floorplane": [[name, figures[f"{name}_last_listener_ms"]]
                                             for name in ("broadcast", "unicast")]}}],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--groups", type=int, default=100, choices=range(4, 201), metavar="N",
                        help=f"of {GROUP_SIZE} radios each (default 100)")
    parser.add_argument("--rounds", type=int, default=3, choices=range(1, 21), metavar="N")
    arguments = parser.parse_args()
    isolate()
    print(json.dumps(summarise(measure(arguments.groups, arguments.rounds), arguments.groups)))


if __name__ == "__main__":
    main()
