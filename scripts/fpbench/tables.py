# SPDX-License-Identifier: BSD-3-Clause
"""Results as tables, which read well both on a terminal and as Markdown."""

from collections.abc import Iterator, Sequence
from typing import Any

from . import Result
from .catalogue import BENCHMARKS

NOT_FIGURES = {"name", "ratio", "ratio_min", "ratio_max", "leaves_out", "plots", "error"}


def text(value: object) -> str:
    if isinstance(value, list):
        return ", ".join(map(text, value))
    if isinstance(value, bool) or not isinstance(value, (int, float)):
        return str(value)
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"


def table(heading: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(heading, *rows)]
    lines = (heading, ["-" * width for width in widths], *rows)
    return "\n".join("| " + " | ".join(map(str.ljust, line, widths)) + " |" for line in lines)


def _spread(result: Result) -> tuple[float, float]:
    return result.get("ratio_min", result["ratio"]), result.get("ratio_max", result["ratio"])


def _ratio(result: Result) -> str:
    if "ratio" not in result:
        return "none"
    low, high = _spread(result)
    return text(result["ratio"]) + (f" ({text(low)} to {text(high)})" if low != high else "")


def summary(results: dict[str, Result]) -> str:
    def row(name: str, result: Result) -> list[str]:
        benchmark = BENCHMARKS[name]
        verdict = ("FAILED" if "error" in result else
                   "met" if benchmark.is_met(result["ratio"]) else "missed")
        return [name, _ratio(result), benchmark.target, verdict, benchmark.ratio]

    return table(["Benchmark", "Ratio", "Target", "Verdict", "The ratio is"],
                 [row(*each) for each in results.items()])


def _flatten(values: dict[str, Any], prefix: str = "") -> Iterator[list[str]]:
    for name, value in values.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{name}.")
        else:
            yield [prefix + name, text(value)]


def facts(heading: str, values: dict[str, Any]) -> str:
    return table([heading, "Value"], list(_flatten(values)))


def details(result: Result) -> str:
    if "error" in result:
        return f"It failed: {result['error']}"
    figures = facts("Figure", {key: result[key] for key in result if key not in NOT_FIGURES})
    return figures + (f"\n\nLeft out: {result['leaves_out']}" if "leaves_out" in result else "")


def _change(name: str, old: Result, new: Result) -> str:
    """Only spreads that do not overlap count as a change."""
    if not old.get("ratio") or "ratio" not in new:
        return ""
    (old_low, old_high), (new_low, new_high) = _spread(old), _spread(new)
    change = new["ratio"] / old["ratio"] - 1
    if new_low <= old_high and old_low <= new_high:
        return f"{change:+.1%}, within the spread"
    better = (change > 0) == BENCHMARKS[name].higher_is_better
    return f"{change:+.1%}, {'better' if better else 'worse'}"


def comparison(old: Result, new: Result) -> str:
    """Takes the contents of two result files."""
    pairs = {name: (old["results"].get(name, {}), new["results"].get(name, {}))
             for name in BENCHMARKS}
    ratios = [[name, _ratio(before), _ratio(after), _change(name, before, after)]
              for name, (before, after) in pairs.items() if before or after]
    settings = [[name, old["machine"].get(name, ""), new["machine"].get(name, "")]
                for name in old["machine"] | new["machine"]]
    return "\n\n".join([
        table(["Benchmark", "Old ratio", "New ratio", "Change"], ratios),
        table(["What else differs", "Old", "New"], [row for row in settings if row[1] != row[2]]),
    ])
