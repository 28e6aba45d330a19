# SPDX-License-Identifier: BSD-3-Clause
"""Loads a server over a real link. docs/deploying.md says how to set the two machines up.

  calls   on the server: puts the calls into the running dataplane, until interrupted
  talk    on the other machine: finds the highest rate at which every copy arrives
"""

import argparse
import json
import signal
import sys
from dataclasses import asdict
from ipaddress import IPv4Address

from fplab.system import LabError
from support import api

from .plan import Plan
from .receiver import Receiver
from .search import Load, Talkers, Trial, highest_rate

LOADS = {"fanout": (1, 2000), "peer": (1, 1000), "carrier": (50000, 20)}
SPEECH_RATE = 50
STOP_SIGNALS = {signal.SIGHUP, signal.SIGINT, signal.SIGTERM}


def positive(text: str) -> int:
    if int(text) < 1:
        raise ValueError(text)
    return int(text)


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./run load", description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("end", choices=["calls", "talk"])
    add("load", choices=list(LOADS), help="the benchmark whose calls to use")
    add("--talkers", metavar="ADDRESS", type=IPv4Address, required=True,
        help="the talking machine's address on the link")
    add("--calls", metavar="N", type=positive, help="in place of the load's own number")
    add("--listeners", metavar="N", type=positive, help="in each call, likewise")
    add = parser.add_argument_group("for calls").add_argument
    add("--cells", metavar="N", type=positive, default=64, help="to spread over (default 64)")
    add = parser.add_argument_group("for talk").add_argument
    add("--server", metavar="ADDRESS", type=IPv4Address, help="the dataplane's")
    add("--interface", metavar="NAME", help="where the copies arrive")
    add("--counter", metavar="NAME", help="count by this figure of `ethtool -S`")
    add("--seconds", type=float, default=5, help="of each trial (default 5)")
    add("--processes", metavar="N", type=positive, default=1, help="that send (default 1)")
    arguments = parser.parse_args()
    if arguments.end == "talk" and not (arguments.server and arguments.interface):
        parser.error("talk needs --server and --interface")
    return arguments


def hold_calls(plan: Plan) -> None:
    signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    with api.Client() as client:
        try:
            print(f"Setting up {plan.calls} calls of {plan.listeners} listeners", file=sys.stderr)
            client.execute_all(plan.commands())
            print("Ready. Interrupt this to remove them.", file=sys.stderr)
            signal.sigwait(STOP_SIGNALS)
        finally:
            plan.remove(client)


def talk(plan: Plan, arguments: argparse.Namespace) -> None:
    talkers = Talkers(plan, lambda call: (str(arguments.server), plan.server_port(call)),
                      arguments.processes)
    receiver = Receiver(arguments.interface, plan.listener(0, 0), arguments.counter)
    trials: list[Trial] = []

    def shown_trial(rate: float) -> Trial:
        trials.append(trial := load.trial(rate))
        print(f"{rate:13,.0f} copies a second: {trial.received:,} of {trial.expected:,} arrived"
              + ("" if trial.offered_in_time else "; the talkers fell behind"), file=sys.stderr)
        return trial

    with Load(plan, talkers, receiver, arguments.seconds) as load:
        load.check()
        best = highest_rate(shown_trial, 100000)
    limit = next(trial for trial in reversed(trials) if not trial.is_loss_free)
    print(json.dumps({"copies_per_second": round(best), "listeners": round(best / SPEECH_RATE),
                      "limited_by": "loss" if limit.offered_in_time else "talkers",
                      "trials": [asdict(trial) for trial in trials]}))


def main() -> None:
    arguments = parse_arguments()
    calls, listeners = LOADS[arguments.load]
    plan = Plan(arguments.calls or calls, arguments.listeners or listeners,
                str(arguments.talkers), arguments.cells)
    if arguments.end == "calls":
        hold_calls(plan)
    else:
        talk(plan, arguments)


try:
    main()
except (LabError, api.Refused, OSError) as error:
    sys.exit(f"load: {error}")
except KeyboardInterrupt:
    sys.exit(130)
