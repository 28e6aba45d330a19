# SPDX-License-Identifier: BSD-3-Clause
"""The command line of `./run lab` and `floorplane-lab`."""

import argparse
import os
import signal
import subprocess
import sys
from pathlib import Path

from .cluster import ClusterLab
from .lab import Lab
from .options import Options, default_build, read_config
from .system import LabError, isolate

LAB_FAILED = 125  # as with env and timeout, this cannot be mistaken for a usual status
WELCOME = """\
This shell is on the radio side of a lab. Leave it to remove the lab.
  SIP     198.18.0.2:5060, sip:mcptt@example.org
  Radios  198.18.1.0/24 (trusted), 198.18.2.0/24 (must authenticate)
  Files   $FP_LAB={path}
  Try     fpctl status, fpradio --help"""


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="floorplane-lab", usage="%(prog)s [OPTION]... [-- COMMAND...]", allow_abbrev=False,
        description="Start floorplane in private network namespaces, run COMMAND or a shell on "
                    "the radio side, remove everything, and exit with COMMAND's status.")
    add = parser.add_argument
    add("--directory", metavar="FILE", type=Path, help="users and groups, in place of the example")
    add("--workers", metavar="N", type=int, default=2, help="dataplane workers (default 2)")
    add("--cluster", action="store_true",
        help="two nodes behind Kamailio, with Redis and its sentinels")
    add("--dataplane-config", metavar="FILE", type=Path,
        help="YAML to lay over the dataplane's configuration; 'KEY+:' appends to a list")
    add("--control-config", metavar="FILE", type=Path, help="the same for the control process")
    add("--no-control", action="store_true", help="start the dataplane alone")
    add("--second-port", action="store_true", help="add a port at 198.19.0.3 for 198.19.1.0/24")
    add("--log-level", choices=["error", "warning", "info", "debug"], help="of both daemons")
    add("--build", metavar="DIR", type=Path, help="run the programs of this build directory")
    add("--keep", metavar="DIR", type=Path, help="use DIR as $FP_LAB, and keep its logs and state")
    add("command", nargs=argparse.REMAINDER, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if not 1 <= arguments.workers <= 16:
        parser.error("--workers must be from 1 to 16, the most queues that AF_PACKET has")
    if arguments.command[:1] == ["--"]:
        del arguments.command[0]
    return arguments


def make_lab(arguments: argparse.Namespace) -> Lab:
    def overlay(path: Path | None) -> dict[str, object]:
        return read_config(path) if path else {}

    options = Options(workers=arguments.workers, directory=arguments.directory,
                      dataplane_config=overlay(arguments.dataplane_config),
                      control_config=overlay(arguments.control_config),
                      control=not arguments.no_control, second_port=arguments.second_port,
                      log_level=arguments.log_level, keep=arguments.keep,
                      build=arguments.build.resolve() if arguments.build else default_build())
    return ClusterLab(options) if arguments.cluster else Lab(options)


def run_command(command: list[str]) -> int:
    """Returns its status as a shell would."""
    try:
        process = subprocess.Popen(command)
    except OSError as error:
        print(f"lab: {command[0]}: {error.strerror}", file=sys.stderr)
        return 127 if isinstance(error, FileNotFoundError) else 126

    def forward(number: int, _: object) -> None:
        process.send_signal(number)

    def interrupt(number: int, frame: object) -> None:
        # A terminal interrupts its whole foreground group, so the command has it already.
        if not sys.stdin or not sys.stdin.isatty():
            forward(number, frame)

    signal.signal(signal.SIGTERM, forward)
    signal.signal(signal.SIGHUP, forward)
    signal.signal(signal.SIGINT, interrupt)
    status = process.wait()
    return status if status >= 0 else 128 - status


def main() -> int:
    arguments = parse_arguments()
    for number in (signal.SIGHUP, signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda received, _: sys.exit(128 + received))
    try:
        isolate()
        with make_lab(arguments) as lab:
            if not arguments.command:
                print(WELCOME.format(path=lab.path), file=sys.stderr)
            status = run_command(arguments.command or [os.environ.get("SHELL", "/bin/bash")])
    except (LabError, OSError) as error:
        print(f"lab: {error}", file=sys.stderr)
        return LAB_FAILED
    if lab.final_problems:
        print(f"lab: {lab.final_problems}", file=sys.stderr)
    return status
