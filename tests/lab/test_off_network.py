# SPDX-License-Identifier: BSD-3-Clause
"""What only radios on plain multicast do. test_peer_calls.py has the calls themselves."""

import contextlib
import re
import socket
import struct

import pytest

from fplab.options import Options
from support import dissect
from support.broadcast import Receiver
from support.radio import Radios, uri
from support.wire import Floor, Type

LAB = Options(control=False)
GROUP = ("239.18.1.1", 8809)
ANNOUNCEMENT, BASIC, EMERGENCY = 2, 1, 3


@pytest.fixture
def radios(lab):
    with Radios("--mode", "off-network") as started:
        started.do("radio unit{1..3}", f"unit1,unit2: affiliate fire address={GROUP[0]}")
        yield started


def announce(originator, started, port, kind=BASIC, address=GROUP[0], cut=0):
    """Sends the GROUP CALL ANNOUNCEMENT of a call that began out of reach."""
    sdp = (f"v=0\r\no=- 1 1 IN IP4 198.18.1.99\r\ns=-\r\nc=IN IP4 {address}\r\nt=0 0\r\n"
           f"m=audio {port} RTP/AVP 99\r\ni=speech\r\na=rtpmap:99 AMR-WB/16000\r\n"
           f"m=application {port + 1} udp MCPTT\r\n")
    message = struct.pack("!BHBH", ANNOUNCEMENT, port, kind, 10000) + 2 * started.to_bytes(5)
    for text in (uri("fire"), sdp, uri(originator), uri(originator)):
        message += struct.pack("!H", len(text)) + text.encode()
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        sender.bind(("198.18.1.99", 0))
        sender.sendto(message[:len(message) - cut], GROUP)


def test_of_two_calls_the_earlier_or_the_more_urgent_goes_on(radios):
    radios.do("unit1: call fire", "unit2: wait joined")
    announce("later", 2**33, 7000)
    announce("cut", 1, 7010, cut=1)
    announce("elsewhere", 1, 7020, address="198.18.1.98")
    with Receiver((GROUP[0], 7030)) as voice:
        announce("earlier", 1000, 7030)
        radios.do("unit1,unit2: wait joined originator=earlier merged=true")
        radios.speak("unit1", "unit2")
        assert voice.take(bool)[1] & 0x7f == 99
    announce("urgent", 2**33, 7040, EMERGENCY)
    radios.do("unit1,unit2: wait emergency active=true user=urgent")
    assert [each["originator"] for each in radios.events.of("unit2", "joined")] == [
        uri("unit1"), uri("earlier"), uri("urgent")]


def test_tshark_reads_the_floor_messages(radios):
    with contextlib.ExitStack() as stack:
        signalling = stack.enter_context(Receiver(GROUP))
        radios.do("radio unit4 queueing=off", f"unit4: affiliate fire address={GROUP[0]}",
                  "unit1: call fire", "unit2,unit4: wait joined")
        announced = signalling.take(lambda packet: packet[0] == ANNOUNCEMENT)
        port = int(re.search(rb"m=application (\d+) udp MCPTT", announced)[1])
        floor = stack.enter_context(Receiver((GROUP[0], port)))
        radios.do("unit1: press", "unit2: press")
        radios.refusal("unit4: press")
        radios.do("unit1: release", "unit2: wait granted", "unit2: release")
        last = floor.take(lambda packet: Floor.decode(packet).type == Type.RELEASE)
        assert dissect.judge([*floor.passed, last]) == {
            Type.REQUEST, Type.TAKEN, Type.POSITION_INFO, Type.DENY, Type.GRANTED, Type.RELEASE}


def test_solicited_discovery_finds_a_user_or_the_members_of_a_group(radios):
    radios.do("unit3: discover fire", "unit3: wait discovered user=unit1 group=fire",
              "unit1: discover unit3", "unit1: wait discovered user=unit3",
              "unit1: private unit3")
    radios.wait("unit3", "discovered", user="unit2", group="fire")
    assert not radios.events.of("unit2", "discovered")
    radios.speak("unit1", "unit3")


def test_after_unsolicited_discovery_a_call_needs_no_search(radios):
    radios.do("unit3: discover", "unit1,unit2: wait discovered user=unit3", "unit2: private unit3")
    radios.speak("unit2", "unit3")
    assert len(radios.events.of("unit2", "discovered")) == 1


def test_two_programs_at_one_address_reach_each_other(radios):
    with Radios("--mode", "off-network") as other:
        other.do("radio unit4", f"affiliate fire address={GROUP[0]}", "call fire for=200ms")
        radios.do("unit1: wait heard", "unit1: private unit4")
        assert radios.events.heard_all("unit1", "unit4", other.events)
        other.wait("unit4", "invited", caller="unit1")
