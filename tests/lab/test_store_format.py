# SPDX-License-Identifier: BSD-3-Clause
"""A release must find in the store what an earlier one with the same schema version left there.

tests/store-format.txt lists the members of each kind of record, and the values of those that are
codes. Members may be added. To rename, retype or renumber one, raise STORE_SCHEMA_VERSION.
"""

import contextlib
import json
import re
import sqlite3

from fplab.options import ROOT, Options
from support.radio import Radios
from support.service import entry

RECORDED = ROOT / "tests/store-format.txt"
CODES = {"policy", "phase", "protection", "direction", "flags", "told_rank", "suite", "event"}
USERS = ["dispatch", "unit1", "unit2", "unit3"]
LAB = Options(workers=1, directory={
    "users": [entry(name, allow=["private-call", "emergency", "alert", "regroup"])
              for name in USERS],
    "groups": [entry("fire", type="chat", members=USERS, protection="mixed"),
               entry("medical", type="prearranged", members=USERS)],
    "aliases": [entry("duty-officer", users=USERS)]})
SCENE = [
    "radio dispatch,unit1 cell=001-01-0000001 position=51.5,-0.12",
    "radio unit2,unit3 cell=001-01-0000002 sdes=AEAD_AES_128_GCM",
    "*: affiliate medical fire",
    "unit2: activate duty-officer",
    "unit2: join fire as=duty-officer",
    "unit1: join fire emergency alert",
    "unit1: participants",
    "unit3: establish",
    "dispatch: regroup joint unit1 unit2 users like=medical",
    "dispatch: private unit1",
    "dispatch: call medical",
]


def members(path, value):
    if isinstance(value, dict):
        for name, each in value.items():
            yield from members(f"{path}.{name}", each)
    elif isinstance(value, list):
        for each in value:
            yield from members(f"{path}[]", each)
    else:
        yield f"{path} {value if path.rpartition('.')[2] in CODES else type(value).__name__}"


def shape(key):
    return re.sub(r"\b[0-9a-f-]{16,}\b", "ID", re.sub(r"sip:\S+", "URI", key))


def test_the_store_keeps_its_format(lab):
    with (Radios() as radios,
          contextlib.closing(sqlite3.connect(lab.path / "state.db")) as store):
        radios.do(*SCENE, "dispatch: register")  # its 200 waits for all before it
        found = {f"version {store.execute('PRAGMA user_version').fetchone()[0]}"}
        for space, key, value in store.execute("SELECT space, key, value FROM records"):
            found |= {f"{space} {shape(key)}", *members(space, json.loads(value))}
    recorded = set(RECORDED.read_text().splitlines())
    print("Not recorded yet:", *sorted(found - recorded), sep="\n")
    assert sorted(recorded - found) == []
