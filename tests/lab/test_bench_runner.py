# SPDX-License-Identifier: BSD-3-Clause
"""The runner behind `./run bench`, on made-up benchmarks."""

import json
import os
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from fplab.options import ROOT

FANOUT = {"ratio": 1.1, "ratio_min": 1.05, "ratio_max": 1.2, "ns_per_copy": 15.25,
          "leaves_out": "a real NIC"}
PLOTS = [{"name": "sweep", "title": "Cost", "log_x": True,
          "series": {"ours": [[2, 80], [2000, 15]], "bare": [[2, 30], [2000, 14]]}},
         {"name": "tail", "title": "Delay", "series": {"idle": [["p50", 3], ["p99", 9]]}}]


@pytest.fixture
def bench(tmp_path):
    """bench(*ARGUMENTS, NAME=SHELL COMMAND) runs the runner with those benchmarks."""
    (tmp_path / "bench").mkdir()

    def run(*arguments, **programs):
        for name, command in programs.items():
            (tmp_path / f"bench/bench-{name}").write_text(f"#!/bin/sh\n{command}\n")
            (tmp_path / f"bench/bench-{name}").chmod(0o755)
        return subprocess.run(
            [sys.executable, "-B", "-m", "fpbench", *arguments], cwd=tmp_path, text=True,
            capture_output=True,
            env={**os.environ, "FLOORPLANE_BUILD": tmp_path, "PYTHONPATH": ROOT / "scripts"})
    return run


def printing(result):
    return f"echo '{json.dumps(result)}'"


def test_report_has_verdicts_and_survives_a_failure(bench, tmp_path):
    done = bench("fanout", "workers", "churn", "floor", "--output", "out", fanout=printing(FANOUT),
                 workers=printing({"ratio": 1.5}), churn="exit 3", floor="echo fast")
    assert done.returncode == 1
    rows = [[cell.strip() for cell in line.split("|")[1:5]] for line in done.stdout.splitlines()]
    assert rows[2:] == [["fanout", "1.1 (1.05 to 1.2)", "at most 1.15", "met"],
                        ["workers", "1.5", "at least 1.8", "missed"],
                        ["churn", "none", "at least 0.9", "FAILED"],
                        ["floor", "none", "at most 0.5", "FAILED"]]
    assert "[2/4] workers" in done.stderr
    saved = json.loads((tmp_path / "out/results.json").read_text())
    assert saved["results"]["fanout"] == FANOUT
    assert saved["machine"]["kernel"] == os.uname().release
    report = (tmp_path / "out/report.md").read_text()
    assert "Left out: a real NIC" in report and "ended with status 3" in report


@pytest.mark.slow
def test_report_has_plots(bench, tmp_path):
    bench("fanout", "--output", "out", fanout=printing(FANOUT | {"plots": PLOTS}))
    report = (tmp_path / "out/report.md").read_text()
    for file, label in (("fanout-sweep.svg", "bare"), ("fanout-tail.svg", "p99")):
        assert f"({file})" in report
        assert label in ElementTree.parse(tmp_path / "out" / file).getroot().itertext()


def test_json_is_one_object_and_options_reach_the_benchmark(bench):
    done = bench("fanout", "--json", "--", "7", fanout="echo working >&2; echo {'\"ratio\"':$1}")
    assert json.loads(done.stdout)["ratio"] == 7
    assert done.returncode == 0 and "working" in done.stderr


def test_comparison_tells_a_change_from_noise(bench, tmp_path):
    for file, cpu, ratios in (("old", "A", (1.1, 2, 10)), ("new", "B", (1.15, 1.5, 5))):
        results = {name: {"ratio": ratio, "ratio_min": ratio - 0.1, "ratio_max": ratio + 0.1}
                   for name, ratio in zip(("fanout", "carrier", "peer"), ratios)}
        (tmp_path / file).write_text(json.dumps({"machine": {"cpu": cpu}, "results": results}))
    lines = bench("--compare", "old", "new").stdout.splitlines()
    assert [line.split("|")[4].strip() for line in lines[2:5]] == [
        "+4.5%, within the spread", "-25.0%, better", "-50.0%, worse"]
    assert lines[-1].replace("|", "").split() == ["cpu", "A", "B"]


def test_mistakes_are_named(bench, tmp_path):
    (tmp_path / "list").write_text("[1]")
    assert "no benchmark is named 'fast'" in bench("fast").stderr
    assert "list: not a result of ./run bench" in bench("--compare", "list", "list").stderr
    assert "gone: No such file" in bench("--compare", "gone", "list").stderr
