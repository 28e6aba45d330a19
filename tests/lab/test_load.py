# SPDX-License-Identifier: BSD-3-Clause
"""The loads that cross a link, at a size that shows only that they work."""

import json
import os
import subprocess

import pytest

from fplab.network import BRIDGE
from fplab.options import ROOT, default_build
from support import api
from support.rig import UNLIMITED, dataplane_alone

pytestmark = pytest.mark.slow
SIZE = ["carrier", "--calls", "50", "--talkers", "198.18.0.1"]


def test_two_ends_find_a_loss_free_rate_and_leave_no_call(start_lab):
    start_lab(dataplane_alone(UNLIMITED, build=default_build()))
    with api.Client() as client, subprocess.Popen([ROOT / "run", "load", "calls", *SIZE], text=True,
                                                  stderr=subprocess.PIPE) as server:
        try:
            assert any(line.startswith("Ready") for line in server.stderr)
            assert client.status().participants == 50 * 21
            talk = subprocess.run([ROOT / "run", "load", "talk", *SIZE, "--server", "198.18.0.3",
                                   "--interface", BRIDGE, "--seconds", "0.5", "--processes", "2"],
                                  stdout=subprocess.PIPE, check=True)
        finally:
            server.terminate()
        assert server.wait(60) == 0 and client.status().calls == 0
        sent = client.counters()["tx_packets"]
    result = json.loads(talk.stdout)
    best, = (trial for trial in result["trials"]
             if round(trial["rate"]) == result["copies_per_second"])
    assert 0 < best["expected"] <= best["received"] < sent


@pytest.mark.skipif(os.stat("/").st_uid != 0, reason="AF_XDP needs the real root user")
def test_each_relay_of_the_peer_benchmark_forwards():
    done = subprocess.run([ROOT / "run", "bench", "peer", "--json", "--", "--rounds", "1"],
                          stdout=subprocess.PIPE, check=True)
    rates = [rate for name, rate in json.loads(done.stdout).items() if name.endswith("_second")]
    assert len(rates) == 4 and all(rates)
