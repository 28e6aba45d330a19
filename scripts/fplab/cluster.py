# SPDX-License-Identifier: BSD-3-Clause
"""The lab as a cluster: Kamailio at the usual SIP address, two nodes, and Redis with Sentinel."""

import dataclasses
import shutil
import socket
import subprocess
from pathlib import Path

from .lab import Lab
from .network import Host, ipv4, ipv6
from .options import ROOT, Options, merge
from .server import Server
from .service import Service
from .system import LabError, wait_for

EXAMPLES = ROOT / "config" / "cluster"
FRONT_HOST = 2
FRONT_MEMORY_MB = 1024  # as the manual has it; only what a burst uses becomes resident
NODE_HOSTS = {"a": 10, "b": 12, "c": 14}
REDIS_HOSTS = (20, 21, 22)
REDIS_PORT = 6379
SENTINEL_PORT = 26379
PASSWORD = "lab-only"


def program(name: str) -> str:
    found = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    if found is None:
        raise LabError(f"{name} is not installed; a cluster needs the packages kamailio, "
                       "redis-server and redis-sentinel")
    return found


def ask_redis(host: int, port: int, command: str) -> str:
    """The start of the raw reply, or nothing if there is none."""
    try:
        with socket.create_connection((ipv4(host), port), timeout=2) as connection:
            connection.sendall(f"AUTH {PASSWORD}\r\n".encode())
            connection.recv(65536)
            connection.sendall(f"{command}\r\n".encode())
            return connection.recv(65536).decode(errors="replace")
    except OSError:
        return ""


class Redis:
    """Three hosts, each with a Redis server and a sentinel."""

    def __init__(self, lab: Lab) -> None:
        self.hosts: dict[int, Host] = {}
        self.servers: dict[int, Service] = {}
        self.sentinels: dict[int, Service] = {}
        self.addresses = [f"{ipv4(number)}:{SENTINEL_PORT}" for number in REDIS_HOSTS]
        first = ipv4(REDIS_HOSTS[0])
        for number in REDIS_HOSTS:
            self.hosts[number] = lab.add_host(f"redis{number}")
            self.hosts[number].connect(number)
            role = "" if number == REDIS_HOSTS[0] else f"replicaof {first} {REDIS_PORT}\n"
            self.servers[number] = self._start(lab, number, "redis", REDIS_PORT,
                                               f"masterauth {PASSWORD}\n{role}")
        wait_for(self.is_replicated, "the Redis replicas")
        for number in REDIS_HOSTS:
            self.sentinels[number] = self._start(lab, number, "sentinel", SENTINEL_PORT,
                                                 f"sentinel auth-pass floorplane {PASSWORD}\n")

    def primary(self) -> int:
        """The host number of a server that has a replica, or 0."""
        return next((number for number in REDIS_HOSTS
                     if "state=online" in ask_redis(number, REDIS_PORT, "INFO replication")), 0)

    def is_replicated(self) -> bool:
        return any(ask_redis(number, REDIS_PORT, "INFO replication").count("state=online") == 2
                   for number in REDIS_HOSTS)

    def can_fail_over(self) -> bool:
        """Whether the sentinels have found each other, which takes a few seconds."""
        return all("+OK 3 " in ask_redis(number, SENTINEL_PORT, "SENTINEL CKQUORUM floorplane")
                   for number in REDIS_HOSTS)

    def _start(self, lab: Lab, number: int, kind: str, port: int, extra: str) -> Service:
        path = lab.path / f"redis{number}"
        path.mkdir(exist_ok=True)
        example = (EXAMPLES / f"{kind}.conf").read_text()
        config = path / f"{kind}.conf"
        config.write_text(example.replace("192.0.2.20", ipv4(REDIS_HOSTS[0])) + extra
                          + f'bind {ipv4(number)}\nport {port}\ndir "{path}"\n'
                          + f"requirepass {PASSWORD}\n")
        name = "redis-server" if kind == "redis" else "redis-sentinel"
        return lab.add_service(Service(kind, [program(name), config], self.hosts[number], path,
                                       probe=lambda: "PONG" in ask_redis(number, port, "PING")))


class Front:
    """Kamailio, with the configuration that is shipped."""

    def __init__(self, lab: Lab, nodes: list[str]) -> None:
        self.path = lab.path / "front"
        self.path.mkdir(exist_ok=True)
        self.host = lab.add_host("front")
        self.host.connect(FRONT_HOST)
        self._write_list(nodes)
        listen = "".join(f"listen = {transport}:{address}:5060\n" for transport in ("udp", "tcp")
                         for address in (ipv4(FRONT_HOST), f"[{ipv6(FRONT_HOST)}]"))
        (self.path / "site.cfg").write_text(
            f'{listen}children = 1\ntcp_children = 1\n'
            f'modparam("dispatcher", "list_file", "{self.path}/dispatcher.list")\n'
            f'modparam("ctl", "binrpc", "unix:{self.path}/ctl")\n')
        command = [program("kamailio"), "-DD", "-E", "-m", str(FRONT_MEMORY_MB),
                   "-Y", str(self.path),
                   "-f", str(shutil.copy(EXAMPLES / "kamailio.cfg", self.path))]
        self.service = lab.add_service(Service("kamailio", command, self.host, self.path,
                                               probe=lambda: "URI" in self.ask("dispatcher.list")))

    def ask(self, *command: str) -> str:
        return subprocess.run([program("kamcmd"), "-s", f"unix:{self.path}/ctl", *command],
                              capture_output=True, text=True, timeout=30).stdout

    def active_nodes(self) -> int:
        return self.ask("dispatcher.list").count("FLAGS: A")

    def set_nodes(self, nodes: list[str]) -> None:
        self._write_list(nodes)
        # Kamailio refuses a reload within five seconds of the last.
        wait_for(lambda: "error" not in self.ask("dispatcher.reload"), "the front to reload")

    def _write_list(self, nodes: list[str]) -> None:
        Path(self.path, "dispatcher.list").write_text(
            "".join(f"1 sip:{ipv4(NODE_HOSTS[name])}:5060\n" for name in nodes))


class ClusterLab(Lab):
    """The tools, and the process IDs in $FP_LAB, are those of node a."""

    def populate(self) -> None:
        if not self.options.control:
            raise LabError("a cluster needs its control processes")
        self.redis = Redis(self)
        self.nodes: dict[str, Server] = {}
        self.server = self._start_node("a", self.path)
        self._start_node("b", None)
        self.front = Front(self, list(self.nodes))

    def add_node(self, name: str) -> Server:
        """Starts one more node, and tells the front."""
        self.front.set_nodes([*self.nodes, name])
        return self._start_node(name, None)

    def _start_node(self, name: str, path: Path | None) -> Server:
        number = NODE_HOSTS[name]
        config = merge({"cluster": {"node": name, "address": f"{ipv4(number)}:5060",
                                    "front": f"{ipv4(FRONT_HOST)}:5060",
                                    "sentinels": self.redis.addresses, "password": PASSWORD}},
                       self.options.control_config)
        options: Options = dataclasses.replace(self.options,
                                               control_config={**config, "store": None})
        self.nodes[name] = self.add_server(f"node-{name}", number, options, path)
        return self.nodes[name]
