# SPDX-License-Identifier: BSD-3-Clause
"""One talker and 1,000 listeners through four relays, each alone on the same CPU and the same veth.

A trial offers speech at a fixed rate. It is loss-free if the far end of the veth has counted every
copy by the time that a further 3% of the trial has passed. The copies go to a MAC address that is
not that end's, so its kernel counts and discards them. AF_XDP needs root.
"""

import argparse
import contextlib
import json
import os
import resource
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from statistics import median

from fplab.network import GATEWAY_HOST, Host, ipv4, mac
from fplab.options import ROOT, Options, default_build, write_config
from fplab.service import Service
from fplab.system import LabError, Namespace, isolate
from load import rtpengine
from load.plan import FIRST_LISTENER, Endpoint, Plan
from load.receiver import Receiver
from load.search import Load, Talkers, Trial, highest_rate
from support import api

PLAN = Plan(calls=1, listeners=1000, talkers_address=ipv4(GATEWAY_HOST))
KERNEL, DATAPLANE, SINK, SINK_MAC = ipv4(2), ipv4(3), ipv4(254), mac(254)
OURS, THEIRS = "floorplane, AF_XDP", "rtpengine"
LEAVES_OUT = ("A real NIC: the kernel's veth is most of floorplane's cost here. rtpengine runs in "
              "user space, without its kernel module, and keeps statistics for each stream that "
              "floorplane does not.")


class Bench(contextlib.ExitStack):
    """A host on a veth, where its kernel has an address too. This thread is at the far end."""

    def __init__(self, cpu: int) -> None:
        super().__init__()
        self.cpu = cpu
        self.path = Path(self.enter_context(tempfile.TemporaryDirectory(prefix="fplab-")))
        far_end = self.enter_context(contextlib.closing(Namespace()))
        far_end.sysctl({"ipv6/conf/default/disable_ipv6": 1})
        self.enter_context(far_end.entered())
        self.host = self.enter_context(contextlib.closing(Host("relay", far_end)))
        self.link = self.host.plug("dp0", 3, switched=False)
        far_end.ip(f"address add {PLAN.talkers_address}/24 dev {self.link.peer}",
                   *(f"neighbour add {address} lladdr {self.link.mac} dev {self.link.peer}"
                     for address in (KERNEL, DATAPLANE)))
        self.host.ip("link set dp0 arp on", f"address add {KERNEL}/24 dev dp0",
                     f"route add {FIRST_LISTENER - 1}/16 via {SINK}")

    @contextlib.contextmanager
    def running(self, name: str, *command: str | Path) -> Iterator[None]:
        # Each time, since the kernel forgets its neighbours when DPDK's AF_PACKET driver has run.
        self.host.ip(f"neighbour replace {SINK} lladdr {SINK_MAC} dev dp0")
        service = Service(name, ["taskset", "-c", str(self.cpu), *command], self.host, self.path)
        try:
            service.start()
            yield
        finally:
            service.stop()
        if problems := service.problems():
            raise LabError(problems)


Relay = Callable[[Bench], contextlib.AbstractContextManager[Endpoint]]


@contextlib.contextmanager
def run_floorplane(device: str, bench: Bench) -> Iterator[Endpoint]:
    config = write_config(bench.path / "dataplane.yaml", {
        "api": {"socket": "dataplane.sock"}, "eal": {"hugepages": False},
        "workers": [{"cpu": bench.cpu}], "idle": "spin", "limits": {"media-rate": 1000000},
        "ports": [{"name": "veth", "device": f"{device},iface=dp0"}],
        "interfaces": [{"port": "veth", "address": f"{DATAPLANE}/24", "gateway": SINK}],
        "neighbours": {"static": [{"address": address, "mac": SINK_MAC}
                                  for address in (SINK, PLAN.talkers_address)]}})
    with bench.running("dataplane", Options().program("floorplane-dataplane"), "-c", config):
        with api.Client(bench.path / "dataplane.sock") as client:
            client.execute_all(PLAN.commands())
        yield DATAPLANE, PLAN.server_port(0)


@contextlib.contextmanager
def run_rtpengine(bench: Bench) -> Iterator[Endpoint]:
    with bench.running("rtpengine", "rtpengine", "--config-file=none", "--table=-1", "--foreground",
                       "--log-stderr", "--log-level=3", "--num-threads=1", f"--interface={KERNEL}",
                       "--listen-ng={}:{}".format(*rtpengine.CONTROL)):
        with bench.host.entered(), contextlib.closing(rtpengine.Control()) as control:
            port = control.publish(PLAN.talker(0))
            for index in range(PLAN.listeners):
                control.subscribe(PLAN.listener(0, index))
        yield KERNEL, port


@contextlib.contextmanager
def run_sendmmsg(bench: Bench) -> Iterator[Endpoint]:
    own = KERNEL, PLAN.server_port(0)
    endpoints = [own, *(PLAN.listener(0, index) for index in range(PLAN.listeners))]
    with bench.running("relay", (default_build() or ROOT) / "bench/relay",
                       *(f"{address}:{port}" for address, port in endpoints)):
        yield own


RELAYS: dict[str, tuple[str, Relay]] = {
    OURS: ("af_xdp", partial(run_floorplane, "net_af_xdp0")),
    THEIRS: ("rtpengine", run_rtpengine),
    "floorplane, AF_PACKET": ("af_packet", partial(run_floorplane, "net_af_packet0")),
    "sendmmsg relay": ("sendmmsg", run_sendmmsg),
}


def fresh_trial(bench: Bench, relay: Relay, seconds: float, rate: float) -> Trial:
    """Starts the relay anew, because rtpengine stops reading a stream that has overloaded it."""
    with relay(bench) as server, Load(PLAN, Talkers(PLAN, lambda _: server),
                                      Receiver(bench.link.peer, PLAN.listener(0, 0)),
                                      seconds) as load:
        load.check()
        return load.trial(rate)


def measure(rounds: int, seconds: float) -> dict[str, list[float]]:
    cpus = sorted(os.sched_getaffinity(0))
    if len(cpus) < 2 or os.geteuid() != 0:
        raise LabError("it needs two CPUs, and root for AF_XDP")
    os.sched_setaffinity(0, cpus[:1])
    # rtpengine opens two sockets for each listener.
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    isolate()
    rates: dict[str, list[float]] = {name: [] for name in RELAYS}
    with Bench(cpus[-1]) as bench:
        for number in range(1, rounds + 1):
            for name, (_, relay) in RELAYS.items():
                trial = partial(fresh_trial, bench, relay, seconds)
                rates[name].append(highest_rate(trial, max(rates[name]), 1.2) if rates[name]
                                   else highest_rate(trial, 400000))
                print(f"round {number} of {rounds}: {name}: {rates[name][-1]:,.0f} copies a second",
                      file=sys.stderr)
    return rates


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--seconds", type=float, default=1, help="of each trial")
    arguments = parser.parse_args()
    rates = measure(arguments.rounds, arguments.seconds)
    ratios = [ours / theirs for ours, theirs in zip(rates[OURS], rates[THEIRS])]
    medians = {name: round(median(values)) for name, values in rates.items()}
    version = subprocess.run(["rtpengine", "--version"], capture_output=True, text=True)
    print(json.dumps({
        "ratio": median(ratios), "ratio_min": min(ratios), "ratio_max": max(ratios),
        **{f"{RELAYS[name][0]}_copies_per_second": rate for name, rate in medians.items()},
        "rtpengine_version": (version.stdout + version.stderr).split()[-1],
        "leaves_out": LEAVES_OUT,
        "plots": [{"name": "rates", "title": "1,000 listeners on one core and one veth",
                   "y": "loss-free copies a second",
                   "series": {"median": list(medians.items())}}],
    }))


if __name__ == "__main__":
    try:
        main()
    except LabError as error:
        sys.exit(f"peer: {error}")
