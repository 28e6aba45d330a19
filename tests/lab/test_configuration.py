# SPDX-License-Identifier: BSD-3-Clause
"""The example configurations, and what the dataplane says of wrong ones."""

import subprocess

import pytest

from fplab.options import ROOT, Options
from fplab.system import LabError

EXAMPLES = [*ROOT.glob("config/*/dataplane.yaml"), *ROOT.glob("config/*/control.yaml")]
GOOD = """\
workers:
  - {cpu: 0, cells: [001-01-0000001]}
ports:
  - {name: radio, device: net_null0}
interfaces:
  - {port: radio, address: 192.0.2.3/24, gateway: 192.0.2.1}
"""
BEARER = "bearers:\n  - {id: 1, tmgi: 00000100f110, group: '239.1.1.1:5000', cells: 001-01-0000001}"
# What is replaced in GOOD, or "" to append; with what; then the line and cause to be named.
MISTAKES = [
    ("", "worker: 2", 7, "worker"),
    ("", "ports: []", 7, "ports"),
    ("", "idle: lazily", 7, "sleep"),
    ("", "dscp: {voice: 64}", 7, "63"),
    ("", "neighbours: {refresh: 30}", 7, "unit"),
    ("", "\tidle: spin", 7, "tab"),
    ("", "api: {read-only: {users: no-such-user}}", 7, 'there is no user "no-such-user"'),
    ("", "  - {port: radio, address: 192.0.2.3/25}", 7, "line 6 has the same address"),
    ("", "  - {port: radio, address: 10.0.0.3/8, gateway: 10.0.0.1}", 7, "route to 0.0.0.0/0"),
    ("", BEARER.replace("239.1.1.1", "192.0.2.9"), 8, "multicast"),
    ("", BEARER.replace("00f110", "00f1"), 8, "tmgi"),
    ("", BEARER.replace("239.1.1.1", "[ff3e::1]"), 8, "needs an IPv6 interface"),
    ("001-01-0000001", "north", 2, "north"),
    ("ports:", "  - {cells: 001-01-0000001}\nports:", 3, "belongs to the worker on line 2"),
    (", device: net_null0", "", 4, "device"),
    ("net_null0", "net_null0, rx-queues: 2", 4, "2 RX queues need as many workers"),
    ("port: radio", "port: core", 6, 'no port is named "core"'),
    ("192.0.2.3/24", "192.0.2.3", 6, "needs the length of its network"),
    ("192.0.2.3/24", "192.0.2.300/24", 6, "192.0.2.300"),
    ("192.0.2.1", "192.0.3.1", 6, "the gateway 192.0.3.1 is outside 192.0.2.3/24"),
    ("192.0.2.1", "192.0.2.1, vlan: 4095", 6, "4094"),
]


def check(path, program="dataplane"):
    return subprocess.run([Options().program(f"floorplane-{program}"), "--check", "--config", path],
                          capture_output=True, text=True, timeout=60)


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_example_is_valid(path):
    done = check(path, path.stem)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_file_saved_on_windows_is_valid(tmp_path, encoding):
    path = tmp_path / "dataplane.yaml"
    path.write_text(GOOD + BEARER, encoding, newline="\r\n")
    done = check(path)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("old, new, line, cause", MISTAKES, ids=[row[-1] for row in MISTAKES])
def test_mistake_is_named_with_its_line(tmp_path, old, new, line, cause):
    path = tmp_path / "dataplane.yaml"
    path.write_text(GOOD.replace(old, new) if old else GOOD + new + "\n")
    done = check(path)
    assert done.returncode == 1
    assert cause in done.stderr.partition(f"{path}:{line}: ")[2], done.stderr


def test_missing_file_is_named(tmp_path):
    done = check(tmp_path / "none.yaml")
    assert done.returncode == 1 and "none.yaml: No such file" in done.stderr


@pytest.mark.parametrize("changes, cause", [
    ({"ports": [{"name": "radio", "device": "net_af_packet0,iface=none"}]},
     r"dataplane.yaml:\d+: port radio: no driver could open the device"),
    ({"ports": [{"name": "radio", "device": "net_af_packet0,iface=dp0"}]},
     r"dataplane.yaml:\d+: port radio: 2 workers need a TX queue each"),
    ({"buffers": 1000000}, "no room for 1000000 packet buffers.*raise eal.memory"),
    ({"workers": [{"cpu": 1023}]}, "CPU 1023"),
], ids=["device", "queues", "memory", "cpu"])
def test_what_the_machine_lacks_is_named_at_start(start_lab, changes, cause):
    with pytest.raises(LabError, match=f"(?s)exited with status 1.*{cause}"):
        start_lab(Options(control=False, dataplane_config=changes))
