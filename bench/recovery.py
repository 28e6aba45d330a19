# SPDX-License-Identifier: BSD-3-Clause
"""Kills each process with 10,000 and with 100,000 participants in calls, and times the return.

Every participant has a registration and a real dialog. Control's time runs from its start until it
has loaded its directory and store and reconciled the dataplane. The dataplane's is the replay
alone, since its fixed start-up time would flatter the ratio. `ratio` is the worse of the two.
After each restart the dataplane must hold everyone and a call must carry voice, and at the end
every hundredth dialog must take its BYE.
"""

import argparse
import contextlib
import json
import re
import signal
import subprocess
import sys
import threading
import time
from datetime import datetime
from statistics import median

from fplab.crowd import Crowd, Pair, chat_directory, lab_options
from fplab.lab import Lab
from fplab.system import LabError, cpu_seconds, isolate, wait_for

GROUP_SIZE = 20
READY = re.compile(r"^(\S+) info: ready as", re.MULTILINE)
REPLAYED = re.compile(r"participants of ours, after (\d+) ms")
LEAVES_OUT = ("A cold disk cache, and the supervisor's delay before a restart. Only one call "
              "carries voice, and calls with a talker are put back first.")

Figures = dict[str, float]


def check_participants(size: int) -> None:
    status = subprocess.run(["fpctl", "status", "--json"], check=True, capture_output=True).stdout
    held = sum(worker["participants"] for worker in json.loads(status)["workers"])
    if held != size:
        raise LabError(f"the dataplane has {held} of {size} participants")


def restart_control(lab: Lab) -> Figures:
    lab.control.stop(signal.SIGKILL)
    started = time.time()
    lab.control.start()
    ready = datetime.fromisoformat(READY.findall(lab.control.log())[-1])
    return {"control_ms": (ready.timestamp() - started) * 1000,
            "control_cpu_ms": cpu_seconds(lab.control.pid) * 1000}


def restart_dataplane(lab: Lab, pair: Pair) -> Figures:
    replays = len(REPLAYED.findall(lab.control.log()))
    killed = time.monotonic()
    lab.dataplane.stop(signal.SIGKILL)
    starting = threading.Thread(target=lab.dataplane.start)
    starting.start()
    pair.wait_until_audible()
    gap = time.monotonic() - killed
    starting.join()
    replay = wait_for(lambda: REPLAYED.findall(lab.control.log())[replays:], "the replay", 300)
    return {"replay_ms": max(float(replay[0]), 1), "voice_gap_ms": gap * 1000}


def measure(size: int, rounds: int) -> dict[str, list[float]]:
    taken = []
    with (Lab(lab_options(chat_directory(size, GROUP_SIZE))) as lab,
          contextlib.closing(Crowd()) as crowd):
        print(f"setting up {size} participants", file=sys.stderr)
        crowd.register(range(size))
        crowd.call(range(size), lambda user: user // GROUP_SIZE)
        with contextlib.closing(Pair(crowd, 0, 1)) as pair:
            for number in range(rounds):
                print(f"{size} participants: round {number + 1} of {rounds}", file=sys.stderr)
                figures = restart_control(lab)
                check_participants(size)
                pair.wait_until_audible()
                taken.append(figures | restart_dataplane(lab, pair))
                check_participants(size)
        crowd.reconnect()
        crowd.hang_up(range(0, size, 100))
    if lab.final_problems:
        raise LabError(lab.final_problems)
    return {name: [figures[name] for figures in taken] for name in taken[0]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--participants", type=int, default=100000, help="the larger size")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    isolate()
    sizes = arguments.participants // 10, arguments.participants
    small, large = (measure(size, arguments.rounds) for size in sizes)
    ratios = {name: median(large[name]) / median(small[name])
              for name in ("control_ms", "replay_ms")}
    worse = max(ratios, key=lambda name: ratios[name])
    print(json.dumps({
        "ratio": ratios[worse],
        "ratio_min": min(large[worse]) / max(small[worse]),
        "ratio_max": max(large[worse]) / min(small[worse]),
        "control_ratio": ratios["control_ms"],
        "replay_ratio": ratios["replay_ms"],
        **{f"{name}_at_{size}": round(median(values), 1)
           for size, times in zip(sizes, (small, large)) for name, values in times.items()},
        "leaves_out": LEAVES_OUT,
    }))


if __name__ == "__main__":
    try:
        main()
    except LabError as error:
        sys.exit(f"recovery: {error}")
