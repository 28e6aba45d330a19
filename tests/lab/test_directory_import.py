# SPDX-License-Identifier: BSD-3-Clause
"""fpctl directory import, with sheets as spreadsheets save them."""

import pytest
import yaml

from support import fpctl

SHEET = """\
ID,Priority,Allow,Groups,Organisation,Hide location
ann@example.org,2,"private-call, alert",fire medical,Feuerwehr Köln,no
bob@example.org,12,,fire,"The ""B"" shift",yes
"""
ANN, BOB, EVE = (f"sip:{name}@example.org" for name in ("ann", "bob", "eve"))
RESULT = {
    "users": [{"id": ANN, "priority": 2, "allow": ["private-call", "alert"],
               "organisation": "Feuerwehr Köln", "hide-location": False},
              {"id": BOB, "priority": 12, "organisation": 'The "B" shift', "hide-location": True}],
    "groups": [{"id": "sip:fire@example.org", "members": [ANN, BOB]},
               {"id": "sip:medical@example.org", "members": [ANN]}],
}
BASE = f"""\
# The operator's own note.
users:
  - {{id: "{ANN}", password: secret, priority: 7}}
  - {{id: "{EVE}"}}
groups:
  - id: sip:fire@example.org
    type: chat
    members: [{{id: "{ANN}", required: true}}, "{EVE}"]
bearers:
  - {{tmgi: "00000100F110", key: "AES_CM_128_HMAC_SHA1_80 inline:{'A' * 40}"}}
"""
SEMICOLONS = SHEET.replace(",", ";").replace("; ", ", ")


@pytest.fixture
def sheet(tmp_path):
    def save(content=SHEET):
        path = tmp_path / "users.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.fixture
def base(tmp_path):
    path = tmp_path / "directory.yaml"
    path.write_text(BASE)
    return path


@pytest.mark.parametrize("content", [
    SHEET,
    SHEET.replace("\n", "\r\n").encode("utf-8-sig"),
    SHEET.replace("\n", "\r"),
    SEMICOLONS.replace(";", "\t").encode("utf-16"),
    "sep=;\n" + SEMICOLONS.replace(";2;", ";2,00;"),
    "Subscribers,,\n\n" + SHEET.replace("\n", ",,\n") + ",,,,,\n",
    SHEET.replace("ID,", " MCPTT ID ,").replace("yes", "TRUE").replace("ann@", "\u00a0SIP:ann@"),
], ids=["clean", "BOM and CRLF", "CR", "UTF-16 and tabs", "semicolons", "title and padding",
        "spelling"])
def test_each_way_of_saving_gives_the_same_directory(sheet, content):
    assert yaml.safe_load(fpctl.text("directory", "import", sheet(content))) == RESULT


def test_a_code_page_is_named_and_never_guessed(sheet):
    path = sheet(SHEET.encode("cp1252"))
    assert "users.csv:2: byte 0xf6" in fpctl.failure("directory", "import", path)
    assert yaml.safe_load(fpctl.text("directory", "import", "--encoding", "CP1252", path)) == RESULT


def test_a_merge_keeps_what_the_sheet_does_not_speak_of(sheet, base):
    assert "1 users added, 1 updated and 0 removed" in fpctl.text("directory", "import", sheet(),
                                                                  base)
    merged, old = yaml.safe_load(base.read_text()), yaml.safe_load(BASE)
    assert merged["users"] == [RESULT["users"][0] | {"password": "secret"}, {"id": EVE},
                               RESULT["users"][1]]
    assert merged["groups"][0] == old["groups"][0] | {
        "members": [*old["groups"][0]["members"], BOB]}
    assert merged["bearers"] == old["bearers"]
    assert base.with_suffix(".yaml.bak").read_text() == BASE


def test_replace_removes_other_users_and_a_dry_run_writes_nothing(sheet, base):
    printed = fpctl.text("directory", "import", "--replace", "--dry-run", sheet(), base)
    assert EVE not in printed and BOB in printed
    assert base.read_text() == BASE


@pytest.mark.parametrize("old, new, message", [
    (",12,", ",high,", 'users.csv:3: priority: "high" is not a whole number'),
    ("alert", "fly", 'users.csv:2: allow: "fly" is not one of'),
    ("bob@", "ann@", "users.csv:3: sip:ann@example.org is on line 2 already"),
    ("bob@example.org", "Total", 'users.csv:3: id: "Total" is not an identity'),
    (",fire,", ",Medical,", "users.csv:3: sip:Medical@example.org looks like sip:medical@"),
    ("bob@", "eve.@", "users.csv:3: sip:eve.@example.org looks like sip:eve@"),
    ("Köln", "Köln, Deutz", "users.csv:2: the row has 7 cells and the header 6"),
    ('shift"', "shift", "users.csv:3: a quote is never closed"),
    ("ID,", "Name,", 'a header with an "id" column'),
])
def test_a_mistake_names_its_line_and_changes_nothing(sheet, base, old, new, message):
    assert message in fpctl.failure("directory", "import", sheet(SHEET.replace(old, new)), base)
    assert base.read_text() == BASE
