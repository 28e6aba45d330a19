# SPDX-License-Identifier: BSD-3-Clause
"""What fpctl does with no daemon: usage errors, and the doctor on a made-up sysfs."""

import json
import re

import pytest

from support import fpctl

NIC = "bus/pci/devices/0000:3b:00.0"
CONFIG = """\
workers: [{cpu: 2}, {cpu: 3}]
ports:
  - {name: radio, device: "3B:00.0,rxq_cqe_comp_en=0"}
  - {name: test, device: net_null0}
"""
HEALTHY = {
    "kernel/mm/hugepages/hugepages-1048576kB/nr_hugepages": "2",
    "devices/system/node/node0/hugepages/hugepages-1048576kB/nr_hugepages": "2",
    "devices/system/node/node0/cpulist": "0-3,8-11",
    "devices/system/cpu/online": "0-15",
    "devices/system/cpu/isolated": "2-3,10-11",
    "devices/system/cpu/cpu2/topology/thread_siblings_list": "2,10",
    "kernel/iommu_groups/7/name": "",
    f"{NIC}/vendor": "0x8086",
    f"{NIC}/numa_node": "0",
    f"{NIC}/driver": "../../drivers/vfio-pci",
    f"{NIC}/iommu_group": "../../../../kernel/iommu_groups/7",
}


def doctor(tmp_path, changes, config=CONFIG.encode()):
    """The exit status, and the findings that are not ok."""
    for name, content in (HEALTHY | changes).items():
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if content is not None:
            (path.symlink_to if content.startswith("../") else path.write_text)(content)
    (tmp_path / "config").write_bytes(config)
    result = fpctl.attempt("doctor", "--json", "--sysfs", tmp_path, "--config", tmp_path / "config")
    findings = json.loads(result.stdout)
    assert {f["check"] for f in findings} == {"hugepages", "iommu", "driver", "isolation", "numa"}
    return result.returncode, [finding for finding in findings if finding["result"] != "ok"]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_doctor_passes_a_healthy_machine(tmp_path, encoding):
    assert doctor(tmp_path, {}, CONFIG.replace("\n", "\r\n").encode(encoding)) == (0, [])


def test_doctor_leaves_a_bifurcated_driver_alone(tmp_path):
    changes = {f"{NIC}/driver": "../../drivers/mlx5_core", f"{NIC}/iommu_group": None}
    assert doctor(tmp_path, changes) == (0, [])


@pytest.mark.parametrize("name, content, check, result, remedy", [
    ("kernel/mm/hugepages/hugepages-1048576kB/nr_hugepages", "0", "hugepages", "failed",
     "vm.nr_hugepages=512"),
    (f"{NIC}/iommu_group", None, "iommu", "failed", "intel_iommu=on"),
    ("kernel/iommu_groups/7/name", "vfio-noiommu", "iommu", "warning", "iommu=pt"),
    (f"{NIC}/driver", "../../drivers/ice", "driver", "failed", "0000:3b:00.0 vfio-pci"),
    (f"{NIC}/vendor", None, "driver", "failed", "dpdk-devbind.py"),
    ("devices/system/cpu/isolated", "10", "isolation", "warning", "isolcpus=2-3"),
    ("devices/system/cpu/isolated", "2-3", "isolation", "warning", "other thread"),
    ("devices/system/cpu/online", "0-2", "isolation", "failed", "lscpu"),
    ("devices/system/node/node0/cpulist", "0-2,8", "numa", "warning", "from 0-2,8"),
    ("devices/system/node/node0/hugepages/hugepages-1048576kB/nr_hugepages", "0", "numa",
     "warning", "node0/hugepages"),
])
def test_doctor_finds_each_fault(tmp_path, name, content, check, result, remedy):
    status, [finding] = doctor(tmp_path, {name: content})
    assert (status, finding["check"], finding["result"]) == (result == "failed", check, result)
    assert remedy in finding["remedy"]


def test_doctor_names_the_line_of_a_broken_file(tmp_path):
    (tmp_path / "bad.yaml").write_text("eal:\n  memory: 1\n hugepages: true\n")
    assert "bad.yaml:3: " in fpctl.failure("doctor", "--config", tmp_path / "bad.yaml")


@pytest.mark.parametrize("arguments, message", [
    ("stauts", 'there is no command "stauts"'),
    ("floor", "one of: queue, revoke, export, import"),
    ("cells move 001-01-0000001", "takes CELL WORKER|auto"),
    ("status now", "takes no arguments"),
    ("calls --all", "unrecognized option"),
])
def test_a_mistake_is_explained(arguments, message):
    assert message in fpctl.failure(*arguments.split(), status=2)


def test_every_command_has_help():
    names = re.findall(r"^  ([a-z]+(?: [a-z]+)?)", fpctl.text("--help"), re.M)
    assert len(names) > 20
    for name in names:
        assert fpctl.text(*name.split(), "--help").startswith(f"Usage: fpctl {name} ")


def test_a_missing_daemon_is_named(tmp_path):
    assert f"dataplane at {tmp_path}/a: it is not running" in fpctl.failure(
        "--socket", tmp_path / "a", "status")
    assert f"control process at {tmp_path}/b" in fpctl.failure(
        "reload", "--control-socket", tmp_path / "b")
