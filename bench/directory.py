# SPDX-License-Identifier: BSD-3-Clause
"""Loads directories of two sizes with floorplane-control, and compares the cost of a user."""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from fplab.options import Options, write_config

GROUP_SIZE = 50


def write_directory(path: Path, users: int) -> None:
    """Each user is in one group."""
    with path.open("w") as file:
        file.write("users:\n")
        file.writelines(f'  - {{id: "sip:unit{n}@example.org", priority: 2, allow: [alert]}}\n'
                        for n in range(users))
        file.write("groups:\n")
        for first in range(0, users, GROUP_SIZE):
            members = ", ".join(f'"sip:unit{n}@example.org"'
                                for n in range(first, min(first + GROUP_SIZE, users)))
            file.write(f"  - id: sip:group{first}@example.org\n    members: [{members}]\n")


def load(config: Path) -> tuple[float, float]:
    """The CPU seconds and peak MiB of one load, which checks every entry and reference."""
    with subprocess.Popen([Options().program("floorplane-control"), "--check", "--config", config],
                          stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode:
        sys.exit("the directory did not load")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def measure(folder: Path, users: int, runs: int) -> tuple[list[float], float]:
    print(f"{users:,} users", file=sys.stderr)
    write_directory(folder / "directory.yaml", users)
    config = write_config(folder / "control.yaml", {
        "sip": {"identity": "sip:mcptt@example.org", "listen": ["127.0.0.1:5060"]},
        "directory": {"file": "directory.yaml"}})
    seconds, memory = zip(*(load(config) for _ in range(runs)))
    return list(seconds), max(memory)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--users", type=int, default=1_000_000, help="in the larger directory")
    parser.add_argument("--runs", type=int, default=3)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        small, small_memory = measure(Path(folder), arguments.users // 10, arguments.runs)
        large, large_memory = measure(Path(folder), arguments.users, arguments.runs)
    ratios = [each / (10 * statistics.median(small)) for each in large]
    json.dump({
        "ratio": statistics.median(ratios), "ratio_min": min(ratios), "ratio_max": max(ratios),
        "users": arguments.users, "cpu_s": statistics.median(large), "peak_mib": large_memory,
        "tenth_cpu_s": statistics.median(small), "tenth_peak_mib": small_memory,
        "leaves_out": "the old directory, which stays in memory while a reload reads the new one",
    }, sys.stdout)


if __name__ == "__main__":
    main()
