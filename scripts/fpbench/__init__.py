# SPDX-License-Identifier: BSD-3-Clause
"""Runs the benchmarks in bench/, and reports on them.

A benchmark is bench/NAME.py, or the built program bench/bench-NAME. It writes its progress to
standard error and one JSON object to standard output:

    ratio                   the figure that it is judged by; a median
    ratio_min, ratio_max    its spread
    leaves_out              what the figure does not cover
    plots                   a list of {name, title, x, y, log_x, log_y, series: {LABEL: [[X, Y]]}},
                            drawn as bars if each X is text

Every other key is a raw figure, with its unit in its name.
"""

from typing import Any

Result = dict[str, Any]


class BenchError(Exception):
    """The message says what went wrong."""
