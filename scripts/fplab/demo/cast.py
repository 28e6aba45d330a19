# SPDX-License-Identifier: BSD-3-Clause
"""Who takes part in config/demo/scene.txt, and what they say."""

import subprocess
from dataclasses import dataclass
from pathlib import Path

from ..options import ROOT, Config
from ..system import LabError

SCENE = ROOT / "config" / "demo" / "scene.txt"
DISPATCHER = "dispatch"
OFFICERS = 200
BEARER = {"id": 1, "tmgi": "00000100f110", "group": "239.18.0.1:6000",
          "cells": ["001-01-0000003"]}


@dataclass(frozen=True)
class Speech:
    name: str
    radio: str
    voice: str  # espeak-ng's
    words: str


# In the order of the grants that the scene leads to.
SPEECHES = [
    Speech("report", "unit1", "en-us+m3", "Unit one on scene. Heavy smoke on the second floor. "
           "We are going in by the east stairs, and will need a second line."),
    Speech("evacuate", "dispatch", "en-gb+f3", "All units, get out now. The roof is failing."),
    Speech("water", "unit2", "en-gb+m7", "Unit two, understood. Pulling back."),
    Speech("everyone", "dispatch", "en-gb+f3", "All officers, keep Bridge Street clear."),
]


def directory() -> Config:
    def user(name: str, **settings: object) -> Config:
        return {"id": f"sip:{name}@example.org", **settings}

    crew = [user(DISPATCHER, priority=9, allow=["system-call"]),
            *(user(f"unit{number}") for number in (1, 2, 3))]
    return {
        "users": [*crew, *(user(f"officer{number}") for number in range(1, OFFICERS + 1))],
        "groups": [{"id": "sip:fire@example.org", "type": "chat", "override-priority": 9,
                    "override-grace": True,  # or a packet on its way would meet a closed floor
                    "members": [each["id"] for each in crew]}],
    }


def record_speeches(folder: Path) -> None:
    for speech in SPEECHES:
        try:
            subprocess.run(["espeak-ng", "-v", speech.voice, "-w", folder / f"{speech.name}.wav",
                            speech.words], check=True, capture_output=True, text=True)
        except FileNotFoundError:
            raise LabError("espeak-ng, which makes the speech, is not installed") from None
        except subprocess.CalledProcessError as error:
            raise LabError(f"espeak-ng: {error.stderr.strip()}") from None
