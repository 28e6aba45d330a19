# SPDX-License-Identifier: BSD-3-Clause
"""The public API keeps its promises, and the check that says so can fail."""

import re
import shutil
import subprocess

import pytest

from fplab.options import ROOT
from support import api
from support.api.client import plain_build

BASELINE = ROOT / "lib/client/api.baseline"
LIBRARY = plain_build() / "lib/client/libfloorplane.so"


def check(*options):
    return subprocess.run([ROOT / "scripts/api-baseline", "--library", LIBRARY, *options],
                          capture_output=True, text=True, timeout=120)


def edited(tmp_path, header, old, new):
    """Options that check a copy of the headers, with one change, against a copy of the baseline."""
    path = shutil.copytree(ROOT / "include", tmp_path / "include") / "floorplane" / header
    assert old in path.read_text()
    path.write_text(path.read_text().replace(old, new, 1))
    return "--include", tmp_path / "include", "--baseline", shutil.copy(BASELINE, tmp_path)


def test_the_api_matches_its_baseline():
    result = check()
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.parametrize("header, old, new, lost", [
    ("commands.h", "uint64_t call; /* may", "uint64_t x, call; /* may", "fp_participant.call"),
    ("events.h", "int32_t error;", "uint32_t error;", "fp_result.error: int32_t"),
    ("types.h", "FP_RANK_EMERGENCY = 2", "FP_RANK_EMERGENCY = 3", "FP_RANK_EMERGENCY = 2"),
    ("types.h", "FP_BATCH_MAX 1024", "FP_BATCH_MAX 512", "FP_BATCH_MAX"),
    ("floorplane.h", "size_t count);", "int count);", "declaration fp_submit"),
])
def test_an_incompatible_change_cannot_even_be_recorded(tmp_path, header, old, new, lost):
    result = check("--update", *edited(tmp_path, header, old, new))
    assert result.returncode == 1
    assert "Incompatible" in result.stdout and lost in result.stdout


def test_a_lost_symbol_is_incompatible(tmp_path):
    subprocess.run(["cc", "-shared", "-xc", "-", "-o", tmp_path / "empty.so"], input=b"",
                   check=True)
    assert "symbol fp_connect@@FLOORPLANE_1" in check("--library", tmp_path / "empty.so").stdout


def test_a_message_may_grow_once_that_is_recorded(tmp_path):
    options = edited(tmp_path, "events.h", "uint64_t count;", "uint64_t count, later;")
    assert "not recorded" in check(*options).stdout
    assert check("--update", *options).returncode == 0
    assert "fp_events_lost.later" in (tmp_path / "api.baseline").read_text()


def test_the_python_binding_agrees():
    facts = BASELINE.read_text()
    for number, kind in api.Message.kinds.items():
        name = "fp" + re.sub("[A-Z]", lambda letter: "_" + letter[0].lower(), kind.__name__)
        assert f"enum fp_type.{name.upper()} = {number}\n" in facts
        assert f"struct {name}: at least {len(bytes(kind()))} bytes" in facts
        offsets = {field: offset for field, offset, _ in kind.layout()}
        for field, offset in re.findall(rf"struct {name}\.(\w+): .* at (\d+)", facts):
            assert field in ("header", "timers") or offsets[field] == int(offset), (name, field)
