# SPDX-License-Identifier: BSD-3-Clause
"""The command line of `./run demo` and `floorplane-demo`."""

import argparse
import json
import os
import signal
import subprocess
import sys
from pathlib import Path
from typing import Any

from ..lab import Lab
from ..network import BRIDGE
from ..options import Options
from ..radio import Event
from ..system import LabError, isolate
from . import cast, verdict
from .capture import Capture
from .screen import GREEN, RED, heading, paint
from .timeline import Timeline


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="floorplane-demo", allow_abbrev=False,
        description="Play a group call and a system call through both real processes, in private "
                    "network namespaces. The exit status is 1 if any radio missed a packet.")
    parser.add_argument("--output", metavar="DIR", type=Path, default=Path("demo-output"),
                        help="where the capture, recordings and logs go (default demo-output)")
    return parser.parse_args()


def fpctl(command: str) -> Any:
    done = subprocess.run(["fpctl", "--json", command], capture_output=True, text=True)
    if done.returncode != 0:
        raise LabError(done.stderr.strip())
    return json.loads(done.stdout)


def play(output: Path, timeline: Timeline) -> tuple[list[Event], bool]:
    """Returns fpradio's events, and whether it got through the scene."""
    events = []
    # Wireshark expects AMR-WB to be octet-aligned.
    with (subprocess.Popen(["fpradio", "--json", "--octet-align=on", cast.SCENE], cwd=output,
                           text=True, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE) as radios,
          (output / "events.jsonl").open("w") as log):
        try:
            for line in radios.stdout or ():
                log.write(line)
                events.append(json.loads(line))
                timeline.add(events[-1])
        except BaseException:
            radios.kill()
            raise
    timeline.flush()
    return events, radios.returncode == 0


def show_saving(bursts: list[verdict.Burst]) -> None:
    sent = sum(bearer["packets"] for bearer in fpctl("bearers"))
    print(f"\n  On the bearer, {sent:,} packets from the dataplane did the work of "
          f"{sum(burst.total('by_bearer') for burst in bursts):,}.")


def show_files(output: Path, capture: Capture) -> None:
    missed = f"; the capture could not keep up with {capture.missed:,}" if capture.missed else ""
    heading(f"In {output}{os.sep}")
    for name, words in (("heard/unit3.wav", "what one radio heard; the others are beside it"),
                        ("demo.pcap", f"{capture.frames:,} packets, for Wireshark{missed}"),
                        ("events.jsonl", "every event at every radio"),
                        ("logs/", "each process's configuration and log, and the counters")):
        print(f"  {name:17}{words}")


def keep_logs(lab: Lab, folder: Path) -> None:
    for path in (*lab.path.glob("*.log"), *lab.path.glob("*.yaml")):
        (folder / path.name).write_bytes(path.read_bytes())
    (folder / "counters.json").write_text(json.dumps(fpctl("stats"), indent=2) + "\n")


def perform(output: Path) -> list[str]:
    """Returns what went wrong."""
    for folder in "said", "heard", "logs":
        (output / folder).mkdir(parents=True, exist_ok=True)
    cast.record_speeches(output / "said")
    print("Starting the DPDK dataplane and the SIP control process in a private network",
          flush=True)
    with Lab(Options(directory=cast.directory(),
                     dataplane_config={"bearers": [cast.BEARER]})) as lab:
        timeline = Timeline({each["cell"]: each["worker"] for each in fpctl("cells")})
        with Capture(BRIDGE, output / "demo.pcap") as capture:
            events, finished = play(output, timeline)
        keep_logs(lab, output / "logs")
        bursts = verdict.bursts_of(events)
        heading("Voice packets")
        verdict.show(bursts)
        show_saving(bursts)
    show_files(output, capture)
    return list(filter(None, ["" if finished else "the scene was cut short",
                              *verdict.faults_of(bursts), lab.final_problems]))


def main() -> int:
    arguments = parse_arguments()
    for number in (signal.SIGHUP, signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: sys.exit(128 + received))
    try:
        isolate()
        faults = perform(arguments.output)
    except (LabError, OSError) as error:
        print(f"demo: {error}", file=sys.stderr)
        return 1
    print()
    for fault in faults:
        print(paint(RED, "Failed:"), fault)
    if not faults:
        print(paint(GREEN, "Every listener got every packet, byte for byte."))
    return 1 if faults else 0
