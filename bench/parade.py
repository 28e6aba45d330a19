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
from contextlib import ExitStack, closing
from dataclasses import dataclass, fields
from pathlib import Path
from statistics import median

from fplab.lab import Lab
from fplab.options import Config, Options
from fplab.radio import Radios, uri
from fplab.server import CELLS
from fplab.system import LabError, cpu_seconds, isolate

GROUP_SIZE = 50
SHARES = (0.4, 0.3, 0.3)  # of the groups, by cell
ACCESS_TARGET_MS = 300
PATIENCE = 60
WAIT = f"timeout={PATIENCE - 10}s"
BROADCAST, UNICAST = "system-call", "system-call-by-unicast"


@dataclass
class Round:
    last_listener_ms: float
    first_listener_ms: float
    control_cpu_ms: float  # until all had voice, and so free of the lab's own load
    sip_packets: int  # that control sent in that time
    media_packets_per_s: float  # that the dataplane sent from then on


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
                  f"officer{{{talker + 1}..{talker + GROUP_SIZE - 1}}}: "
                  f"wait hearing call=group{group} {WAIT}", timeout=PATIENCE)
    time.sleep(1)  # unicast goes on for a while after a call has moved to a bearer


def media_rate() -> float:
    before, started = packets_from("dp0"), time.monotonic()
    time.sleep(0.5)
    return (packets_from("dp0") - before) / (time.monotonic() - started)


def make_call(lab: Lab, parade: Radios, dispatcher: Radios, group: str) -> Round:
    cpu, sip_packets = cpu_seconds(lab.control.pid), packets_from("eth0")
    asked = dispatcher.do(f"call {group} for=1h &")
    heard = parade.do(f"*: wait hearing call={group} by_bearer={json.dumps(group == BROADCAST)} "
                      f"{WAIT}", timeout=PATIENCE)
    request = asked["time"] - asked["seconds"]
    return Round((heard["last"] - request) * 1e3, (heard["first"] - request) * 1e3,
                 (cpu_seconds(lab.control.pid) - cpu) * 1e3, packets_from("eth0") - sip_packets,
                 media_rate())


def end_call(parade: Radios, dispatcher: Radios, group: str, groups: int) -> None:
    """By unicast there is more voice than the lab's CPUs carry, so only a bearer's is checked."""
    dispatcher.do("release")
    if group == BROADCAST:
        digest = dispatcher.wait("dispatch", "talked", call=group)["digest"]
        parade.do(f"*: wait heard call={group} lost=0 digest={digest} {WAIT}", timeout=PATIENCE)
    dispatcher.do("leave")
    parade.do(f"*: wait left call={group} {WAIT}", timeout=PATIENCE)
    # A talker who missed the system call's Floor Taken has not given way.
    talkers = ",".join(f"officer{number * GROUP_SIZE + 1}" for number in range(groups))
    parade.do(f"{talkers}: release")


def measure(groups: int, rounds: int) -> dict[str, list[Round]]:
    results: dict[str, list[Round]] = {BROADCAST: [], UNICAST: []}
    with Lab(lab_options(groups)) as lab, ExitStack() as stack:
        parade = stack.enter_context(closing(Radios("--load")))
        stack.callback(parade.process.kill)  # signing off would only take time
        with Radios("--user", "dispatch", "--cell", CELLS[0]) as dispatcher:
            assemble(parade, groups)
            for group in (BROADCAST, UNICAST) * rounds:
                keep_busy(parade, groups)
                results[group].append(result := make_call(lab, parade, dispatcher, group))
                print(f"{group}: the last radio heard it after {result.last_listener_ms:.1f} ms "
                      f"(the target for access time is {ACCESS_TARGET_MS} ms)", file=sys.stderr)
                end_call(parade, dispatcher, group, groups)
    if lab.final_problems:
        raise LabError(lab.final_problems)
    return results


def summarise(results: dict[str, list[Round]], groups: int) -> Config:
    ratios = [ours.last_listener_ms / theirs.last_listener_ms
              for ours, theirs in zip(*results.values())]
    figures: Config = {"ratio": median(ratios), "ratio_min": min(ratios), "ratio_max": max(ratios),
                       "radios": groups * GROUP_SIZE, "groups": groups,
                       "access_time_target_ms": ACCESS_TARGET_MS}
    for name, rounds in zip(("broadcast", "unicast"), results.values()):
        for figure in fields(Round):
            figures[f"{name}_{figure.name}"] = round(
                median(getattr(each, figure.name) for each in rounds), 1)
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
    try:
        main()
    except LabError as error:
        sys.exit(f"parade: {error}")
