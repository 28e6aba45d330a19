# SPDX-License-Identifier: BSD-3-Clause
"""Writes results.json, and report.md with its plots."""

import json
from pathlib import Path

from . import Result, tables


def write(folder: Path, machine: dict[str, str], results: dict[str, Result]) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "results.json").write_text(
        json.dumps({"machine": machine, "results": results}, indent=2) + "\n")
    parts = ["# floorplane benchmarks", tables.summary(results), tables.facts("Machine", machine)]
    for name, result in results.items():
        parts += [f"## {name}", tables.details(result)]
        for plot in result.get("plots", []):
            from .plots import draw  # only now, so that nothing else needs matplotlib

            file = f"{name}-{plot['name']}.svg"
            draw(plot, folder / file)
            parts.append(f"![{plot['title']}]({file})")
    (folder / "report.md").write_text("\n\n".join(parts) + "\n")
