# SPDX-License-Identifier: BSD-3-Clause
"""The command line of `./run bench`."""

import argparse
import json
import os
import subprocess
import sys
import time
from pathlib import Path

from fplab.options import ROOT, default_build

from . import BenchError, Result, machine, report, tables
from .catalogue import BENCHMARKS

BUILD = default_build() or ROOT / "build"


def parse_arguments() -> tuple[argparse.Namespace, list[str]]:
    """Returns ours, and those for the benchmark."""
    parser = argparse.ArgumentParser(
        prog="./run bench", formatter_class=argparse.RawDescriptionHelpFormatter,
        usage="%(prog)s [NAME]... [OPTION]... [-- OPTIONS OF THE BENCHMARK]",
        description="Run the named benchmarks, or all, and write a report with plots.",
        epilog="benchmarks, and what the ratio of each is:\n" + "\n".join(
            f"  {each.name:9} {each.ratio}: {each.target}" for each in BENCHMARKS.values()))
    add = parser.add_argument
    add("names", nargs="*", help=argparse.SUPPRESS)
    add("--json", action="store_true", help="print one JSON object, and no tables")
    add("--output", metavar="DIR", type=Path, help="for the report (default build/results/TIME)")
    add("--compare", metavar=("OLD", "NEW"), type=Path, nargs=2,
        help="run nothing, and compare two results.json files or their folders")
    words = sys.argv[1:]
    split = words.index("--") if "--" in words else len(words)
    arguments = parser.parse_intermixed_args(words[:split])
    for name in arguments.names:
        if name not in BENCHMARKS:
            parser.error(f"no benchmark is named '{name}'; there are {', '.join(BENCHMARKS)}")
    if words[split + 1:] and len(arguments.names) != 1:
        parser.error("options after -- need exactly one NAME")
    return arguments, words[split + 1:]


def command_of(name: str) -> list[str | Path]:
    script = ROOT / "bench" / f"{name}.py"
    return [sys.executable, "-B", script] if script.exists() else [BUILD / f"bench/bench-{name}"]


def measure(name: str, options: list[str]) -> Result:
    """A failure is a result too, so that it does not cost the others theirs."""
    try:
        done = subprocess.run([*command_of(name), *options], stdout=subprocess.PIPE, check=True)
        result: Result = json.loads(done.stdout)
        float(result["ratio"])
    except subprocess.CalledProcessError as error:
        return {"error": f"it ended with status {error.returncode}"}
    except OSError as error:
        return {"error": f"{error.filename}: {error.strerror}"}
    except (ValueError, KeyError, TypeError):
        return {"error": "it printed no JSON object with a ratio"}
    return result


def measure_all(names: list[str], options: list[str]) -> dict[str, Result]:
    if os.getloadavg()[0] > len(os.sched_getaffinity(0)) / 2:
        print("bench: the machine has been busy, so figures may be noisy", file=sys.stderr)
    results = {}
    for number, name in enumerate(names, 1):
        print(f"==> [{number}/{len(names)}] {name}: {BENCHMARKS[name].ratio}", file=sys.stderr)
        started = time.monotonic()
        result = results[name] = measure(name, options)
        outcome = result.get("error") or f"ratio {tables.text(result['ratio'])}"
        print(f"==> {name}: {outcome}, after {time.monotonic() - started:.0f} s", file=sys.stderr)
    return results


def load(path: Path) -> Result:
    """Reads a results.json, or what `./run bench NAME --json` printed."""
    path = path / "results.json" if path.is_dir() else path
    try:
        content: Result = json.loads(path.read_bytes())
        found = content["results"] if "results" in content else {content["name"]: content}
        return {"machine": dict(content["machine"]), "results": dict(found)}
    except OSError as error:
        raise BenchError(f"{path}: {error.strerror}") from None
    except (ValueError, KeyError, TypeError):
        raise BenchError(f"{path}: not a result of ./run bench") from None


def run(arguments: argparse.Namespace, options: list[str]) -> int:
    names = list(dict.fromkeys(arguments.names or BENCHMARKS))
    folder = arguments.output or BUILD / "results" / time.strftime("%Y%m%d-%H%M%S")
    folder.mkdir(parents=True, exist_ok=True)
    described = machine.describe(BUILD)
    results = measure_all(names, options)
    if arguments.json and len(names) == 1:
        print(json.dumps({"name": names[0], **results[names[0]], "machine": described}))
    elif arguments.json:
        print(json.dumps({"machine": described, "results": results}))
    elif len(names) == 1:
        print(tables.details(results[names[0]]), tables.summary(results), sep="\n\n")
    else:
        print(tables.summary(results))
    report.write(folder, described, results)
    print(f"==> Wrote {os.path.relpath(folder)}/report.md and results.json", file=sys.stderr)
    return int(any("error" in result for result in results.values()))


def main() -> int:
    arguments, options = parse_arguments()
    if arguments.compare:
        print(tables.comparison(*map(load, arguments.compare)))
        return 0
    if {"-h", "--help"} & set(options):
        return subprocess.run([*command_of(arguments.names[0]), *options]).returncode
    return run(arguments, options)


if __name__ == "__main__":
    try:
        sys.exit(main())
    except (BenchError, OSError) as error:
        sys.exit(f"bench: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
