# SPDX-License-Identifier: BSD-3-Clause
"""The control process's records and metrics."""

import datetime
import json
import signal
import subprocess

from fplab.system import wait_for
from support import fpctl
from support.operations import join, metric, metrics_page
from support.sip import GRANTED, QUEUED, assert_audible
from support.sip_bodies import uri


def records(lab, kind):
    lines = (lab.path / "records.jsonl").read_text().split("\n")[:-1]
    return [record for record in map(json.loads, lines) if record["type"] == kind]


def picked(found, *keys):
    return [tuple(record[key] for key in keys) for record in found]


def rotate(lab):
    path = lab.path / "records.jsonl"
    path.rename(path.with_suffix(".old"))
    lab.control.kill(signal.SIGHUP, wait=False)
    wait_for(path.exists, "a new file of records")


def test_a_call_and_its_bursts_are_recorded(lab, phones):
    rotate(lab)
    one, two = (join(phones(user), "fire") for user in ("unit1", "unit2"))
    one.press()
    two.press(QUEUED)
    assert two.hear(one.talk(7))
    one.release()
    two.expect_floor(GRANTED)
    assert two.bye().status == one.bye().status == 200
    wait_for(lambda: records(lab, "call_end") and len(records(lab, "burst")) == 2, "the records")

    [start], [end] = records(lab, "call_start"), records(lab, "call_end")
    assert picked([start], "kind", "group", "initiator", "rank") == [
        ("chat", uri("fire"), uri("unit1"), "normal")]
    assert picked(records(lab, "join"), "user") == [(uri("unit1"),), (uri("unit2"),)]
    assert picked(records(lab, "leave"), "user") == [(uri("unit2"),), (uri("unit1"),)]
    assert picked(records(lab, "burst"), "call", "user", "packets", "end") == [
        (start["call"], uri("unit1"), 7, "released"), (start["call"], uri("unit2"), 0, "left")]
    began, ended = (datetime.datetime.fromisoformat(each["time"]) for each in (start, end))
    assert ended - began == datetime.timedelta(milliseconds=end["duration_ms"])


def test_an_emergency_is_recorded_and_counted(lab, phones):
    rotate(lab)
    join(phones("unit1"), "fire", emergency=True)
    assert metric(lab.server, 'emergencies{state="emergency"}') == 1
    fpctl.text("cancel", "emergency", uri("fire"))
    assert metric(lab.server, 'emergencies{state="emergency"}') == 0
    assert picked(records(lab, "emergency"), "state", "active", "scope", "user") == [
        ("emergency", active, uri("fire"), uri("unit1")) for active in (True, False)]


def test_a_burst_that_a_restart_cuts_is_recorded(lab, phones):
    rotate(lab)
    one, _ = (join(phones(user), "fire") for user in ("unit1", "unit2"))
    one.press()
    lab.control.kill()
    one.release()
    wait_for(lambda: records(lab, "burst"), "the first burst")
    one.press()
    assert phones("unit3").register().status == 200  # by now control has seen the grant
    lab.dataplane.kill()
    wait_for(lambda: len(records(lab, "burst")) > 1, "the second burst")
    assert picked(records(lab, "burst"), "user", "end")[:2] == [
        (uri("unit1"), "released"), (uri("unit1"), "interrupted")]
    wait_for(lambda: metric(lab.server, "dataplane_up"), "the replay")


def test_metrics_pass_promtool_and_follow_calls(lab, phones):
    before = metric(lab.server, "call_setup_seconds_count")
    one, two = (join(phones(user), "fire") for user in ("unit1", "unit2"))
    assert_audible(one, two)
    checked = subprocess.run(["promtool", "check", "metrics"], input=metrics_page(lab.server),
                             text=True, capture_output=True, timeout=60)
    assert checked.returncode == 0, checked.stderr
    assert metric(lab.server, "call_setup_seconds_count") == before + 2
    assert [metric(lab.server, name) for name in (
        "registrations", "calls", "participants", "sip_dialogs")] == [2, 1, 2, 2]
    assert picked([fpctl.data("status")["control"]], "registrations", "calls", "store") == [
        (2, 1, "ok")]


def test_show_user_follows_a_radio_into_its_call(lab, phones):
    def findings():
        return fpctl.text("show", "user", uri("unit3")).partition("\nFindings\n")[2]

    assert "is not registered" in findings()
    phone = phones("unit3")
    assert "is affiliated to no group" in findings()
    leg = join(phone, "fire")
    assert "is served by unicast at %s:%d" % leg.rtp.getsockname() in findings()
    assert "\nRegistration\nclient id" in fpctl.text("show", "user", uri("unit3"))
