# SPDX-License-Identifier: BSD-3-Clause
"""What a reader needs to know of the machine and the build, to judge a figure."""

import json
import os
import platform
import re
import subprocess
from datetime import datetime, timezone
from pathlib import Path

from fplab.options import ROOT

VECTOR_FLAGS = ("avx2", "avx512f", "aes", "vaes", "asimd", "sve")


def _read(path: str | Path) -> str:
    try:
        return Path(path).read_text().strip()
    except OSError:
        return ""


def _output(*command: str | Path) -> str:
    try:
        return subprocess.run(command, capture_output=True, text=True).stdout.strip()
    except OSError:
        return ""


def _field(text: str, name: str) -> str:
    found = re.search(rf"^{name}\s*:\s*(.*)", text, re.MULTILINE)
    return found[1] if found else ""


def _compiler(build: Path) -> str:
    compilers = json.loads(_read(build / "meson-info/intro-compilers.json") or "{}")
    options = {option["name"]: option["value"] for option in
               json.loads(_read(build / "meson-info/intro-buildoptions.json") or "[]")}
    if not compilers:
        return ""
    return (f"{compilers['host']['c']['full_version']}, -O{options['optimization']}"
            + (", LTO" if options["b_lto"] else ""))


def describe(build: Path) -> dict[str, str]:
    cpu, memory = _read("/proc/cpuinfo"), _read("/proc/meminfo")
    flags = (_field(cpu, "flags") or _field(cpu, "Features")).split()
    facts = {
        "date": datetime.now(timezone.utc).isoformat(timespec="seconds"),
        "commit": _output("git", "-C", ROOT, "describe", "--always", "--dirty"),
        "cpu": _field(cpu, "model name") or platform.machine(),
        "cpus": str(len(os.sched_getaffinity(0))),
        "threads_per_core": _field(_output("env", "LC_ALL=C", "lscpu"), r"Thread\(s\) per core"),
        "cpu_features": " ".join(flag for flag in VECTOR_FLAGS if flag in flags),
        "last_level_cache": _read("/sys/devices/system/cpu/cpu0/cache/index3/size"),
        "virtual_machine": "yes" if "hypervisor" in flags else "no",
        "governor": _read("/sys/devices/system/cpu/cpu0/cpufreq/scaling_governor"),
        "isolated_cpus": _read("/sys/devices/system/cpu/isolated") or "none",
        "memory": f"{int(_field(memory, 'MemTotal').split()[0]) / 2**20:.0f} GiB",
        "free_hugepages": f"{_field(memory, 'HugePages_Free')} of {_field(memory, 'Hugepagesize')}",
        "load_at_start": f"{os.getloadavg()[0]:.2f}",
        "kernel": platform.release(),
        "dpdk": _output("pkgconf", "--modversion", "libdpdk"),
        "compiler": _compiler(build),
    }
    return {name: value for name, value in facts.items() if value}
