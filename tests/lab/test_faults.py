# SPDX-License-Identifier: BSD-3-Clause
"""Neighbours that age or move, a link that drops, a worker that stalls, and an idle exit."""

import contextlib
import ctypes
import os
import time
from pathlib import Path

import pytest

from fplab.network import BRIDGE, GATEWAY_HOST, mac
from fplab.options import default_build
from fplab.system import wait_for
from support import api, frames, wire
from support.rig import UNLIMITED, Rig, dataplane_alone
from support.wire import Type

LAB = dataplane_alone(UNLIMITED | {"neighbours": {"refresh": "100ms"}})
PTRACE_SEIZE, PTRACE_INTERRUPT, WAIT_ALL = 0x4206, 0x4207, 0x40000000


def gateways_resolved(client):
    return {bool(each.gateway_resolved)
            for each in client.dump(api.DumpSubject.STATUS, api.InterfaceStatus)}


@pytest.fixture
def call(rig):
    """A talker with the floor, a listener on IPv4 and one on IPv6."""
    radios = rig.radio(1), rig.radio(2), rig.radio(3, "2001:2:0:1::3")
    rig.call(*radios)
    radios[0].take_floor()
    radios[0].talk(*radios[1:])
    return radios


def test_a_burst_after_the_gateway_has_aged_out_is_not_clipped(lab, rig, call):
    talker, over_ipv4, _ = call
    talker.release()
    talker.wait(Type.IDLE)
    lab.radio.sysctl({f"ipv4/conf/{BRIDGE}/arp_ignore": 8})  # answers no ARP request
    rig.callback(lab.radio.sysctl, {f"ipv4/conf/{BRIDGE}/arp_ignore": 0})
    rig.wait_status(over_ipv4, reachable=0)
    assert "neighbour 198.18.0.1 does not answer" in lab.dataplane.log()
    talker.take_floor()
    talker.talk(*call[1:])
    lab.radio.sysctl({f"ipv4/conf/{BRIDGE}/arp_ignore": 0})
    rig.wait_status(over_ipv4, reachable=1)


def test_voice_waits_for_a_neighbour_that_is_being_resolved(rig, call):
    tap = rig.keep(frames.Tap())
    console, console_mac = ("198.18.0.50", 4000), frames.mac_bytes(mac(50))
    rig.call(api.Participant(id=50, call=1, media=console, local_port=wire.LOCAL_PORT))
    packets = [call[0].send_voice() for _ in range(3)]
    tap.frame(frames.ARP, lambda frame: frame[38:42] == frames.packed(console[0]))
    tap.send(frames.ethernet(frames.arp(2, console_mac, console[0], "198.18.0.3"), frames.ARP,
                             sender=console_mac))
    for packet in packets:
        sent = tap.datagram(console)
        assert (sent.to, sent.payload) == (console_mac, packet)


def test_copies_for_a_neighbour_that_never_answers_are_counted(rig, call):
    rig.call(api.Participant(id=51, call=1, media=("198.18.0.51", 4000), local_port=20000))
    with rig.counting(no_neighbour=3):
        call[0].talk(*call[1:])


def test_headers_follow_a_gateway_whose_mac_changes_in_mid_burst(lab, rig, call):
    talker, *listeners = call
    taps = [rig.keep(frames.Tap()) for _ in listeners]

    def all_go_to(address):
        packet = talker.send_voice()
        copies = [tap.datagram(radio.media.getsockname()[:2])
                  for tap, radio in zip(taps, listeners)]
        assert all(copy.payload == packet for copy in copies)
        return all(copy.to == frames.mac_bytes(address) for copy in copies)

    for address in (mac(0x77), mac(GATEWAY_HOST)):
        lab.radio.ip(f"link set {BRIDGE} address {address}")
        wait_for(lambda: all_go_to(address), "the new MAC address")
    for radio in listeners:
        wire.drain(radio.media)
    talker.talk(*listeners)


def test_a_call_outlasts_a_link_that_drops_and_returns(lab, rig, call):
    link = lab.server.host.links["dp0"]
    link.cut()
    wait_for(lambda: gateways_resolved(rig.client) == {False}, "the gateways to be missed")
    link.heal()
    wait_for(lambda: gateways_resolved(rig.client) == {True}, "the gateways to answer")
    call[0].talk(*call[1:])
    call[0].release()
    call[1].wait(Type.IDLE)


def test_a_stalled_worker_trips_the_watchdog(start_lab):
    dataplane = start_lab(dataplane_alone(build=default_build())).dataplane
    pid = dataplane.pid
    worker, = (int(task.name) for task in Path(f"/proc/{pid}/task").iterdir()
               if (task / "comm").read_text() == "fp-worker-1\n")
    ptrace = ctypes.CDLL(None).ptrace
    assert ptrace(PTRACE_SEIZE, worker, 0, 0) == ptrace(PTRACE_INTERRUPT, worker, 0, 0) == 0
    wait_for(lambda: "watchdog: worker 1 has stalled" in dataplane.log(), "the watchdog", 60)
    with contextlib.suppress(ChildProcessError):
        while os.WIFSTOPPED(os.waitpid(worker, WAIT_ALL)[1]):
            pass
    wait_for(lambda: dataplane.faults, "its end")
    assert "died of SIGABRT" in dataplane.problems()
    dataplane.wait_ready(replacing=pid)


def test_updates_while_workers_sleep_keep_memory_bounded_and_the_exit_prompt(start_lab):
    """It needs the plain build, whose heap is jemalloc's."""
    lab = start_lab(dataplane_alone(build=default_build()))
    with Rig() as rig:
        radio = rig.radio(1)
        rig.call(radio, rig.radio(2))
        rig.client.subscribe(0)
        moves = [bytes(radio.participant(cell=api.cell(wire.CELLS[number % 2]), priority=number))
                 for number in range(1, 101)]
        sizes = []
        for _ in range(100):
            rig.client.execute(*moves)
            sizes.append(rig.client.status().heap_bytes)
        assert 0 < min(sizes[-10:]) < sizes[0] + (1 << 20)
        started = time.monotonic()
        rig.client.submit(*moves)
        rig.pop_all()
        lab.dataplane.stop()
    assert time.monotonic() - started < 10
    assert lab.dataplane.notifications[-1] == "STOPPING=1"
