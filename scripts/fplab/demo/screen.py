# SPDX-License-Identifier: BSD-3-Clause
"""Output for people: in colour on a terminal, and plain elsewhere."""

import itertools
import os
import sys

WIDTH = 92
BOLD, DIM, RED, GREEN, YELLOW, CYAN = "1", "2", "1;31", "32", "33", "36"


def paint(style: str, text: str) -> str:
    wanted = sys.stdout.isatty() and not os.environ.get("NO_COLOR")
    return f"\033[{style}m{text}\033[0m" if wanted and style else text


def heading(text: str) -> None:
    print(f"\n{paint(BOLD, text)}", flush=True)


def table(rows: list[list[str]], right: set[int]) -> None:
    """The first row names the columns. Those in `right` hold numbers."""
    widths = [max(map(len, column)) for column in zip(*rows)]
    for number, row in enumerate(rows):
        line = "  ".join(cell.rjust(width) if index in right else cell.ljust(width)
                         for index, (cell, width) in enumerate(zip(row, widths)))
        print(" ", paint("" if number else DIM, line.rstrip()))


def short(uri: str) -> str:
    return uri.removeprefix("sip:").partition("@")[0]


def listing(radios: list[str]) -> str:
    """Names a few radios, and counts more of a kind: "dispatch, 3 units"."""
    parts = []
    for kind, group in itertools.groupby(sorted(radios), lambda name: name.rstrip("0123456789")):
        names = list(group)
        parts += names if len(names) < 3 else [f"{len(names)} {kind}s"]
    return ", ".join(parts)
