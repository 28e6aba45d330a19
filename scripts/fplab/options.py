# SPDX-License-Identifier: BSD-3-Clause
"""What can be chosen about a lab, and where its files and programs are."""

import os
import shutil
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import yaml

from .system import LabError

Config = dict[str, Any]

# The checkout, or the installed share/floorplane, which has the same layout.
ROOT = Path(__file__).resolve().parents[2]
PROGRAMS = {"floorplane-dataplane": "dataplane", "floorplane-control": "control",
            "fpctl": "tools/fpctl", "fpradio": "tools/fpradio"}


def default_build() -> Path | None:
    if "FLOORPLANE_BUILD" in os.environ:
        return Path(os.environ["FLOORPLANE_BUILD"]).resolve()
    return ROOT / "build" if (ROOT / "meson.build").exists() else None


@dataclass
class Options:
    workers: int = 2
    # A file to use in place, or the content of one. By default, a copy of the example.
    directory: Path | Config | str | None = None
    # Laid over the configurations in config/lab, as merge() does it.
    dataplane_config: Config = field(default_factory=dict)
    control_config: Config = field(default_factory=dict)
    control: bool = True  # False starts the dataplane alone
    second_port: bool = False  # port "core" on dp1, at 198.19.0.3 and 2001:2:1::3
    log_level: str | None = None
    build: Path | None = field(default_factory=default_build)  # None: the installed programs
    keep: Path | None = None  # used as $FP_LAB, and not removed

    def search_path(self) -> str:
        folders = ([self.build / folder for folder in PROGRAMS.values()] if self.build
                   else [ROOT.parents[1] / "bin"])
        return os.pathsep.join([*map(str, folders), os.environ.get("PATH", os.defpath)])

    def program(self, name: str) -> Path:
        found = shutil.which(name, path=str(self.build / PROGRAMS[name]) if self.build
                             else self.search_path())
        if found is None:
            raise LabError(f"{name} is not " + (f"built in {self.build}" if self.build
                                                else "installed"))
        return Path(found)


def merge(base: Config, *changes: Config) -> Config:
    """Maps are merged, None removes a key, "KEY+" appends to a list, and the rest replaces."""
    merged = dict(base)
    for key, value in (item for change in changes for item in change.items()):
        if value is None:
            merged.pop(key, None)
        elif key.endswith("+"):
            merged[key[:-1]] = [*merged.get(key[:-1], []), *value]
        elif isinstance(value, dict) and isinstance(merged.get(key), dict):
            merged[key] = merge(merged[key], value)
        else:
            merged[key] = value
    return merged


def read_config(path: Path) -> Config:
    """Leaves every scalar as text, so that only the daemons interpret it."""
    try:
        with path.open("rb") as file:
            config = yaml.load(file, yaml.BaseLoader) or {}
    except OSError as error:
        raise LabError(f"{path}: {error.strerror}") from None
    except yaml.YAMLError as error:
        raise LabError(str(error)) from None
    if not isinstance(config, dict):
        raise LabError(f"{path}:1: expected keys with values")
    return config


class _Dumper(yaml.CSafeDumper):
    def ignore_aliases(self, data: Any) -> bool:
        return True


def write_config(path: Path, config: Config | str) -> Path:
    path.write_text(config if isinstance(config, str)
                    else yaml.dump(config, Dumper=_Dumper, sort_keys=False))
    return path
