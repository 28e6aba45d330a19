# SPDX-License-Identifier: BSD-3-Clause
"""Runs fpctl."""

import contextlib
import json
import subprocess

from fplab.options import Options

TIMEOUT = 60


def command(*arguments):
    return [Options().program("fpctl"), *map(str, arguments)]


def attempt(*arguments, **options):
    return subprocess.run(command(*arguments), capture_output=True, text=True, timeout=TIMEOUT,
                          **options)


def text(*arguments, **options):
    result = attempt(*arguments, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


def data(*arguments):
    return json.loads(text("--json", *arguments))


def failure(*arguments, status=1, **options):
    """The message of a command that must fail."""
    result = attempt(*arguments, **options)
    assert result.returncode == status, result.stdout + result.stderr
    return result.stderr


@contextlib.contextmanager
def following(*arguments):
    """A command that keeps running, from when it has said on stderr that it has begun."""
    with subprocess.Popen(command(*arguments, "--duration", TIMEOUT), stdout=subprocess.PIPE,
                          stderr=subprocess.PIPE, text=True) as process:
        try:
            process.first_line = process.stderr.readline()
            yield process
        finally:
            process.kill()
