# SPDX-License-Identifier: BSD-3-Clause
"""One floorplane server in the lab: a host with a dataplane and a control process."""

import os
from pathlib import Path

from .network import GATEWAY_HOST, Host, ipv4, ipv6
from .options import ROOT, Config, Options, merge, read_config, write_config
from .service import Service
from .system import may_lock

EXAMPLES = ROOT / "config" / "lab"
CELLS = ("001-01-0000001", "001-01-0000002", "001-01-0000003")
FRAME_SIZE = 2048
RING_FRAMES = [4096 >> halvings for halvings in range(10)]
CORE_INTERFACES = [{"port": "core", "address": "198.19.0.3/24", "gateway": "198.19.0.1",
                    "routes": ["198.19.0.0/16"]},
                   {"port": "core", "address": "2001:2:1::3/64", "gateway": "2001:2:1::1",
                    "routes": ["2001:2:1::/48"]}]


class Server:
    """Control is at ipv4(number) and the dataplane at ipv4(number + 1), likewise in IPv6."""

    def __init__(self, host: Host, number: int, path: Path, options: Options) -> None:
        self.host = host
        self.number = number
        self.path = path
        self.options = options
        self.socket = path / "dataplane.sock"
        self.control_socket = path / "control.sock"
        self.directory = self._place_directory()

        host.plug("dp0", number + 1, options.workers)
        if options.second_port:
            self._plug_core()
        host.connect(number)

        self.dataplane = self._service("dataplane", merge(self._dataplane_config(),
                                                          options.dataplane_config))
        self.services = [self.dataplane]
        if options.control:
            self.control = self._service("control", merge(self._control_config(),
                                                          options.control_config))
            self.services.append(self.control)

    def environment(self) -> dict[str, str]:
        """What points fpctl and the library at this server."""
        return {"FLOORPLANE_SOCKET": str(self.socket),
                "FLOORPLANE_CONTROL_SOCKET": str(self.control_socket)}

    def _place_directory(self) -> Path:
        directory = self.options.directory
        if isinstance(directory, Path):
            return directory.absolute()
        if directory is None:
            directory = (EXAMPLES / "directory.yaml").read_text()
        return write_config(self.path / "directory.yaml", directory)

    def _plug_core(self) -> None:
        peer = self.host.plug("dp1", 0x80 + self.number + 1, self.options.workers, False).peer
        self.host.radio.sysctl({f"ipv6/conf/{peer}/accept_dad": 0,
                                f"ipv6/conf/{peer}/disable_ipv6": 0})
        self.host.radio.ip(f"address add 198.19.0.1/24 dev {peer}",
                           f"address add 2001:2:1::1/64 dev {peer} nodad",
                           f"route add local 198.19.1.0/24 dev {peer}",
                           f"route add local 2001:2:1:1::/64 dev {peer}")

    def _service(self, name: str, config: Config) -> Service:
        command: list[str | Path] = [self.options.program(f"floorplane-{name}"), "--config",
                                     write_config(self.path / f"{name}.yaml", config)]
        if self.options.log_level:
            command += ["--log-level", self.options.log_level]
        return Service(name, command, self.host, self.path)

    def _port(self, name: str, index: int) -> Config:
        """Its rings ride out a busy machine, as far as the limit on locked memory allows."""
        rings = 2 * self.options.workers * (1 + self.options.second_port)
        frames = next((count for count in RING_FRAMES if may_lock(rings * count * FRAME_SIZE)),
                      RING_FRAMES[-1])
        return {"name": name, "device": f"net_af_packet{index},iface=dp{index},"
                                        f"qpairs={self.options.workers},framecnt={frames}"}

    def _dataplane_config(self) -> Config:
        count = self.options.workers
        cpus = sorted(os.sched_getaffinity(0))
        config = merge(read_config(EXAMPLES / "dataplane.yaml"), {
            "api": {"socket": str(self.socket)},
            "workers": [{"cpu": cpus[i % len(cpus)], "cells": list(CELLS[i::count])}
                        for i in range(count)],
            "ports": [self._port("radio", 0)],
            "interfaces": [{"port": "radio", "address": f"{address(self.number + 1)}/{length}",
                            "gateway": address(GATEWAY_HOST)}
                           for address, length in ((ipv4, 24), (ipv6, 64))],
        })
        if self.options.second_port:
            return merge(config, {"ports+": [self._port("core", 1)],
                                  "interfaces+": CORE_INTERFACES})
        return config

    def _control_config(self) -> Config:
        return merge(read_config(EXAMPLES / "control.yaml"), {
            "sip": {"listen": [f"{ipv4(self.number)}:5060", f"[{ipv6(self.number)}]:5060"]},
            "directory": {"file": str(self.directory)},
            "dataplane": {"socket": str(self.socket)},
            "store": {"file": str(self.path / "state.db")},
            "records": {"file": str(self.path / "records.jsonl")},
            "admin": {"socket": str(self.control_socket)},
        })
