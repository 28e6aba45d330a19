# SPDX-License-Identifier: BSD-3-Clause
"""The dataplane's metrics and telemetry."""

import json
import socket
import subprocess

import pytest

from fplab.options import Options
from fplab.system import wait_for
from support import api, metrics
from support.scene import staged
from support.wire import CELLS

LAB = Options(control=False, dataplane_config={"bearers": [{
    "id": 7, "tmgi": "00000700f110", "group": "239.1.1.1:5000", "cells": [CELLS[0]],
    "start-listeners": 2, "overlap": "1ms"}]})


def scrape(lab):
    text = metrics.page(lab.dataplane, metrics.DATAPLANE)
    return {series.removeprefix("floorplane_dataplane_"): value
            for series, value in metrics.samples(text).items()}


def total(values, name):
    return sum(value for series, value in values.items() if series.partition("{")[0] == name)


def test_the_page_follows_a_call_and_passes_promtool(lab):
    before = scrape(lab)
    with staged() as scene:
        first, second, third = scene.radios
        scene.grant(first)
        first.talk(second, third, packets=5)
        second.send_voice()
        scene.client.wait_counter("not_talker", 1)
        after = scrape(lab)
        assert (after["calls"], after['worker_participants{worker="0"}']) == (1, 2)
        assert total(after, "voice_packets_total") == 5
        assert after['drops_total{worker="0",reason="not_talker"}'] == 1
        assert after['port_tx_packets_total{port="radio"}'] >= 10
        assert after['port_up{port="radio"}'] == 1
        assert after["floor_access_seconds_count"] == 1
        assert 0 < after["buffers_free"] <= after["buffers"]
        assert 0 < total(after, "worker_busy_seconds_total") < total(after,
                                                                     "worker_run_seconds_total")
        assert after.keys() == before.keys(), "calls and radios must add no series"

        scene.client.execute(first.participant(bearer=7), third.participant(bearer=7))
        saved = 'bearer_copies_saved_total{bearer="7"}'
        wait_for(lambda: first.send_voice() and scrape(lab)[saved], "copies to be saved")
        assert scrape(lab)['bearer_calls{bearer="7"}'] == 1
    wait_for(lambda: total(scrape(lab), "gateway_up") == 2, "both gateways")
    subprocess.run(["promtool", "check", "metrics"], check=True, text=True,
                   input=metrics.page(lab.dataplane, metrics.DATAPLANE))


@pytest.fixture
def telemetry(lab):
    with socket.socket(socket.AF_UNIX, socket.SOCK_SEQPACKET) as peer:
        peer.settimeout(20)
        peer.connect(str(lab.dataplane.directory / "dpdk/floorplane/dpdk_telemetry.v2"))
        limit = json.loads(peer.recv(1024))["max_output_len"]

        def ask(request):
            peer.send(request.encode())
            return json.loads(peer.recv(limit))[request.partition(",")[0]]

        yield ask


def test_telemetry_has_the_same_counters(telemetry):
    with staged() as scene:
        scene.grant(scene.radios[0])
        scene.radios[0].talk(*scene.radios[1:])
        counters = scene.client.counters()
        assert telemetry("/floorplane/counters").keys() == counters.keys()
        assert telemetry("/floorplane/counters")["voice_packets"] == counters["voice_packets"] > 0
        assert [telemetry(f"/floorplane/worker,{n}")["voice_packets"] for n in (0, 1)] == [
            each.value for each in scene.client.dump(api.DumpSubject.COUNTERS, api.Counter)
            if each.name == "voice_packets"]
    assert telemetry("/floorplane/port,0")["port_tx_packets"] > 0
    for wrong in ("/floorplane/worker", "/floorplane/worker,2", "/floorplane/port,radio"):
        assert telemetry(wrong) is None
