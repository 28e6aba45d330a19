# SPDX-License-Identifier: BSD-3-Clause
"""The benchmarks that go through both processes still run, and pass their own checks."""

import json
import os
import subprocess
import sys

import pytest

from fplab.options import ROOT


@pytest.mark.slow
@pytest.mark.parametrize("name, size", [("parade", "--groups=4"), ("sip", "--dialogs=1000"),
                                        ("recovery", "--participants=1000")])
def test_a_small_run_gives_a_ratio(name, size, tmp_path):
    done = subprocess.run([sys.executable, "-B", "-m", "fpbench", name, "--json", "--output",
                           tmp_path, "--", size, "--rounds=1"], text=True, capture_output=True,
                          env={**os.environ, "PYTHONPATH": str(ROOT / "scripts")}, timeout=600)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout)["ratio"] > 0
