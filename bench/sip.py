# SPDX-License-Identifier: BSD-3-Clause
"""Call set-ups with 5,000 and with 50,000 dialogs held, and the time to invite a large group.

A set-up is a chat INVITE from a trusted core: its bodies read, its participant put in the
dataplane, its dialog committed to SQLite, then 200 and ACK. `ratio` compares the control process's
CPU time per set-up, all threads counted. The last two callers of each round must hear each other.
"""

import argparse
import contextlib
import json
import re
import sys
import time
from pathlib import Path
from statistics import median

from fplab.crowd import Crowd, Pair, chat_directory, group_uri, lab_options, user_uri
from fplab.lab import Lab
from fplab.options import Config
from fplab.system import LabError, cpu_seconds, isolate

GROUP_SIZE = 20
INVITED = (200, 2000)
LEAVES_OUT = ("Authentication, TLS and UDP: all comes over one TCP connection from a trusted core. "
              "The rates depend on the disk, and on a Python load generator on the same CPUs.")


def resident_megabytes(pid: int) -> int:
    return int(re.findall(r"VmRSS:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[0]) // 1024


def group_of(user: int) -> int:
    return user // GROUP_SIZE


def check_voice(crowd: Crowd, talker: int, listener: int) -> None:
    with contextlib.closing(Pair(crowd, talker, listener)) as pair:
        pair.wait_until_audible()


def set_up(lab: Lab, crowd: Crowd, users: range) -> tuple[float, float]:
    """Returns CPU microseconds per set-up, and set-ups per second."""
    cpu, started = cpu_seconds(lab.control.pid), time.monotonic()
    crowd.call(users, group_of)
    cpu, elapsed = cpu_seconds(lab.control.pid) - cpu, time.monotonic() - started
    check_voice(crowd, users[-2], users[-1])
    crowd.hang_up(users)
    return cpu / len(users) * 1e6, len(users) / elapsed


def measure_set_ups(held: int, rounds: int) -> Config:
    batch = max(held // 25 // GROUP_SIZE, 1) * GROUP_SIZE
    extra = range(held, held + batch)
    figures: Config = {}
    costs = []
    with (Lab(lab_options(chat_directory(held + batch, GROUP_SIZE))) as lab,
          contextlib.closing(Crowd()) as crowd):
        crowd.register(extra)
        for size in held // 10, held:
            print(f"holding {size} dialogs", file=sys.stderr)
            newcomers = range(len(crowd.dialogs), size)
            crowd.register(newcomers)
            crowd.call(newcomers, group_of)
            figures[f"resident_mb_at_{size}"] = resident_megabytes(lab.control.pid)
            cost, rate = zip(*(set_up(lab, crowd, extra) for _ in range(rounds)))
            figures[f"cpu_us_per_setup_at_{size}"] = round(median(cost), 1)
            figures[f"setups_per_second_at_{size}"] = round(median(rate))
            costs.append(cost)
    few, many = costs
    return {"ratio": median(many) / median(few), "ratio_min": min(many) / max(few),
            "ratio_max": max(many) / min(few), **figures}


def time_invitations(members: int) -> float:
    """Milliseconds from the caller's INVITE to the server's ACK of the last member's answer."""
    users = [user_uri(user) for user in range(members + 1)]
    directory = {"users": [{"id": user, "priority": 1, "affiliate": [group_uri(0)]}
                           for user in users],
                 "groups": [{"id": group_uri(0), "type": "prearranged", "members": users}]}
    print(f"inviting {members} members", file=sys.stderr)
    with Lab(lab_options(directory)), contextlib.closing(Crowd()) as crowd:
        crowd.register(range(members + 1))
        started = time.monotonic()
        crowd.call([0], lambda _: 0, "prearranged")
        crowd.serve_until(lambda: len(crowd.invited) == members)
        elapsed = time.monotonic() - started
        check_voice(crowd, 0, members)
    return round(elapsed * 1000, 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dialogs", type=int, default=50000, help="the larger number held")
    parser.add_argument("--rounds", type=int, default=5)
    arguments = parser.parse_args()
    isolate()
    print(json.dumps({**measure_set_ups(arguments.dialogs, arguments.rounds),
                      **{f"invite_{members}_ms": time_invitations(members)
                         for members in INVITED}, "leaves_out": LEAVES_OUT}))


if __name__ == "__main__":
    try:
        main()
    except LabError as error:
        sys.exit(f"sip: {error}")
