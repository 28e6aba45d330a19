# SPDX-License-Identifier: BSD-3-Clause
"""SIPp plays a scenario of each family of calls, as an outside judge."""

import pytest

from support import sipp


@pytest.mark.parametrize("transport", ["u1", "t1"])
def test_chat(lab, transport):
    sipp.play("chat", "-t", transport)


def test_pre_established(lab):
    sipp.play("pre-established")


@pytest.mark.parametrize(("scenario", "field", "value"), [
    ("prearranged", "session", "prearranged"), ("broadcast", "broadcast", True),
    ("emergency", "emergency", True), ("private", "session", "private")])
def test_calls_that_invite(phones, scenario, field, value):
    member = phones("unit2", "fire", "medical", auto_answer=True)
    sipp.play(scenario)
    assert getattr(member.expect("INVITE").info, field) == value
