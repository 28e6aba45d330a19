# SPDX-License-Identifier: BSD-3-Clause
"""Runs the SIPp scenarios in tests/lab/sipp."""

import subprocess
import tempfile
from pathlib import Path

from support.sip import SERVER, addresses

SCENARIOS = Path(__file__).resolve().parents[1] / "sipp"


def play(name, *options):
    """Plays a scenario once, and fails with SIPp's own account if it does not pass."""
    address = next(addresses)
    with tempfile.TemporaryDirectory() as folder:
        errors = Path(folder) / "errors"
        done = subprocess.run(
            ["sipp", "%s:%d" % SERVER, "-sf", SCENARIOS / f"{name}.xml", "-m", "1", "-r", "100",
             "-i", address, "-ci", address, "-nostdin", "-timeout", "30s", "-timeout_error",
             "-trace_err", "-error_file", errors, *options],
            cwd=folder, capture_output=True, text=True)
        assert done.returncode == 0, errors.read_text() if errors.exists() else done.stderr
