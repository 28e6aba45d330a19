# SPDX-License-Identifier: BSD-3-Clause
"""What `./run lab` promises to a command that runs in it."""

import errno
import json
import os
import shutil
import signal
import socket
import subprocess
from pathlib import Path

import pytest

from fplab.options import ROOT
from fplab.system import wait_for
from support import api
from support.sip import Phone

LAB_COMMAND = ROOT / "scripts/floorplane-lab"
SHOW_AND_WAIT = "echo $FP_LAB $(cat $FP_LAB/dataplane.pid $FP_LAB/control.pid); read line; exit 7"


def start(*arguments, prefix=(), **options):
    return subprocess.Popen([*prefix, LAB_COMMAND, *arguments], stdin=subprocess.PIPE,
                            stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, **options)


def is_running(pid):
    try:
        return "zombie" not in Path(f"/proc/{pid}/status").read_text()
    except OSError:
        return False


@pytest.mark.parametrize("transport", ["UDP", "TCP"])
def test_only_the_trusted_network_is_believed(lab, transport):
    for address, status in (("198.18.1.254", 200), ("198.18.2.254", 401)):
        with Phone("unit1", address, transport) as phone:
            assert phone.register(check=False).status == status


def test_there_is_no_route_out(lab):
    """Connecting a UDP socket only looks its route up."""
    with socket.socket(type=socket.SOCK_DGRAM) as probe, pytest.raises(OSError) as refusal:
        probe.connect(("192.0.2.1", 9))
    assert refusal.value.errno == errno.ENETUNREACH


def test_killed_processes_are_started_again(lab):
    with api.Client() as client:
        instance = client.status().instance
    for service in lab.services:
        pid_file = Path(os.environ["FP_LAB"], f"{service.name}.pid")
        pid = int(pid_file.read_text())
        os.kill(pid, signal.SIGKILL)
        service.wait_ready(replacing=pid)
        assert is_running(int(pid_file.read_text())) and not is_running(pid)
    with api.Client() as client, Phone("unit1") as phone:
        assert client.status().instance != instance
        assert phone.register().status == 200


def test_labs_run_at_once_and_leave_nothing_however_they_end():
    labs = {ending: start("--", "sh", "-c", SHOW_AND_WAIT)
            for ending in (None, signal.SIGTERM, signal.SIGKILL)}
    shown = [lab.stdout.readline().split() for lab in labs.values()]
    assert all(Path(path).is_dir() and all(map(is_running, pids)) for path, *pids in shown)
    for ending, lab in labs.items():
        if ending:
            lab.send_signal(ending)
            lab.wait(60)
        lab.communicate("\n", timeout=60)
    assert [lab.returncode for lab in labs.values()] == [7, 128 + signal.SIGTERM, -signal.SIGKILL]
    wait_for(lambda: not any(is_running(pid) for _, *pids in shown for pid in pids), "their end")
    assert [Path(path).exists() for path, *_ in shown[:2]] == [False, False]
    shutil.rmtree(shown[2][0])


def test_a_shell_finds_the_tools_the_workers_and_the_directory(tmp_path):
    (tmp_path / "staff.yaml").write_text('users: [{id: "sip:ada@example.org"}]\n')
    # Without this capability it must make a user namespace, as for any user but root.
    lab = start("--workers", "3", "--directory", "staff.yaml", cwd=tmp_path,
                prefix=["setpriv", "--bounding-set=-sys_admin"], env=os.environ | {"SHELL": "sh"})
    output, errors = lab.communicate(
        "fpradio --user ada </dev/null >&2 && fpctl status --json", timeout=120)
    assert lab.returncode == 0, errors
    assert len(json.loads(output)["workers"]) == 3


def test_a_lab_that_cannot_start_says_why(tmp_path):
    (tmp_path / "bad.yaml").write_text('users:\n  - {id: "sip:ada@example.org", priority: 999}\n')
    lab = start("--directory", tmp_path / "bad.yaml", "--", "echo", "ran")
    output, errors = lab.communicate(timeout=120)
    assert (lab.returncode, output) == (125, "")
    assert "bad.yaml:2: priority" in errors
