# SPDX-License-Identifier: BSD-3-Clause
"""Kills each process with 10,000 and with 100,000 participants in calls, and times the return.

Every participant has a registration and a real dialog. Control's time runs from its start until it
has loaded its directory and store and reconciled the dataplane. The dataplane's is the replay
alone, since its fixed start-up time would flatter the ratio. `ratio` is the worse of the two.
Only one call carries voice meanwhile.
"""

import argparse
import contextlib
import json
import re
import signal
import subprocess
import sys
import time
from statistics import median

from fplab.crowd import Crowd, Pair, chat_directory
from fplab.lab import Lab
from fplab.options import Options
from fplab.system import LabError, isolate, wait_for

GROUP_SIZE = 20
RESTORED = re.compile(r"has \d+ calls and (\d+) participants of ours, after (\d+) ms")


def check_participants(lab: Lab, size: int) -> None:
    status = subprocess.run(["fpctl", "calls", "--json"], check=True, capture_output=True).stdout
    held = sum(map(int, re.findall(rb'"participants": ?(\d+)', status)))
    if held != size or int(RESTORED.findall(lab.control.log())[-1][0]) != size:
        raise LabError(f"the dataplane has {held} of {size} participants")


def restart_control(lab: Lab) -> float:
    lab.control.stop(signal.SIGKILL)
    started = time.monotonic()
    lab.control.start()
    return (time.monotonic() - started) * 1000


def restart_dataplane(lab: Lab, pair: Pair) -> tuple[float, float]:
    """Returns the replay's time, and how long the call was silent."""
    replays = len(RESTORED.findall(lab.control.log()))
    killed = time.monotonic()
    lab.dataplane.stop(signal.SIGKILL)
    lab.dataplane.start()
    pair.wait_until_audible()
    gap = (time.monotonic() - killed) * 1000
    replay = wait_for(lambda: RESTORED.findall(lab.control.log())[replays:], "the replay", 300)
    return max(float(replay[0][1]), 1), gap


def measure(size: int, rounds: int) -> dict[str, list[float]]:
    options = Options(workers=1, directory=chat_directory(size, GROUP_SIZE),
                      control_config={"sip": {"max-rate": 1000000, "max-dialogs": 2 * size}})
    times: dict[str, list[float]] = {"control_ms": [], "replay_ms": [], "voice_gap_ms": []}
    with Lab(options) as lab, contextlib.closing(Crowd()) as crowd:
        print(f"setting up {size} participants", file=sys.stderr)
        crowd.register(range(size))
        crowd.call(range(size), lambda user: user // GROUP_SIZE)
        with contextlib.closing(Pair(crowd, 0, 1)) as pair:
            for number in range(rounds):
                print(f"{size} participants: round {number + 1} of {rounds}", file=sys.stderr)
                times["control_ms"].append(restart_control(lab))
                check_participants(lab, size)
                pair.wait_until_audible()
                replay, gap = restart_dataplane(lab, pair)
                check_participants(lab, size)
                times["replay_ms"].append(replay)
                times["voice_gap_ms"].append(gap)
        crowd.hang_up(range(0, size, 100))
    if lab.final_problems:
        raise LabError(lab.final_problems)
    return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--participants", type=int, default=100000, help="the larger size")
    parser.add_argument("--rounds", type=int, default=5)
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
    }))


if __name__ == "__main__":
    try:
        main()
    except LabError as error:
        sys.exit(f"recovery: {error}")
