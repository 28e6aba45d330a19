# SPDX-License-Identifier: BSD-3-Clause
"""Every test that docs/procedures.md names exists."""

import re

from fplab.options import ROOT


def named_tests(page):
    """Pairs of file and test from the page's tables, in which a file holds until the next."""
    file, columns = None, []
    for line in page.splitlines():
        cells = [cell.strip() for cell in line.split("|")]
        columns = (columns or cells) if line.startswith("|") else []
        text = " ".join(cell for column, cell in zip(columns, cells)
                        if column in ("Tests", "Refusal"))
        for new_file, name in re.findall(r"`(?:(\w+)::)?(\w+)`", text):
            file = new_file or file
            yield file, name


def test_each_named_test_exists():
    existing = {(path.stem.removeprefix("test_"), name) for path in ROOT.glob("tests/lab/test_*.py")
                for name in re.findall(r"(?m)^def test_(\w+)", path.read_text())}
    named = set(named_tests((ROOT / "docs/procedures.md").read_text()))
    assert named and not named - existing
