# SPDX-License-Identifier: BSD-3-Clause
"""Cells and bearers as SIP tells of them: TS 24.379 clauses 13 and 14."""

import pytest

from fplab.options import Options
from fplab.server import CELLS
from fplab.system import wait_for
from support import api, sip_bodies as bodies
from support.broadcast import Receiver, announcement
from support.service import entry
from support.sip import accepted, assert_audible, uri
from support.wire import drain

TMGI, GROUP = "00000100F110", ("239.1.1.1", 5000)
CREW = ["ann", "bob", "old"]
LAB = Options(
    directory={"users": [entry("ann"), entry("bob"), entry("old", profile="release-13")],
               "groups": [entry("chat", type="chat", members=CREW)]},
    dataplane_config={"bearers": [{"id": 1, "tmgi": TMGI, "group": "239.1.1.1:5000",
                                   "cells": [CELLS[1]], "start-listeners": 1, "overlap": "20ms",
                                   "t16": "50ms"}]},
    control_config={"location": {"report-period": "45s",
                                 "service-areas": [{"tmgi": TMGI, "areas": [7, 258]}]}})


@pytest.fixture
def dataplane(lab):
    with api.Client() as client:
        yield client


def wait_until(dataplane, user, **wanted):
    """Waits until the user's participant, or its status, has these values."""
    def arrived():
        [found] = [each for each in dataplane.dump(api.DumpSubject.PARTICIPANTS, api.Participant)
                   if each.identity == uri(user)]
        values = vars(found) | vars(dataplane.participant_status(found.id))
        return wanted.items() <= values.items()

    wait_for(arrived, f"{user} to have {wanted}")


def test_a_new_radio_is_told_how_to_report(phones):
    root = phones("ann").expect_part(bodies.LOCATION).xml(bodies.LOCATION)
    assert root.find("Configuration/NonEmergencyLocationInformation/ServingEcgi") is not None
    assert root.find("Configuration/TriggeringCriteria/CellChange") is not None
    assert root.findtext(".//PeriodicReport") == "45"


MOVES = {
    "report": lambda call, cell: call.phone.message(bodies.location(cell)),
    "REGISTER": lambda call, cell: call.phone.register(cell=cell),
    "re-INVITE": lambda call, cell: call.reinvite(headers=bodies.access_network(cell)),
}


@pytest.mark.parametrize("way", MOVES)
def test_a_change_of_cell_is_a_handover(phones, dataplane, way):
    talker = accepted(phones("ann", cell=CELLS[0]).call("chat"))
    listener = accepted(phones("bob").call("chat", headers=bodies.access_network(CELLS[2])))
    wait_until(dataplane, "bob", cell=api.cell(CELLS[2]), worker=0)
    talker.press()
    for call in listener, talker:
        burst = talker.talk()
        assert MOVES[way](call, CELLS[1]).status == 200
        burst += talker.talk()
        wait_until(dataplane, call.phone.user, cell=api.cell(CELLS[1]), worker=1)
        assert listener.hear(burst + talker.talk())


def test_a_5g_cell_is_understood_and_nonsense_is_not(phones, dataplane):
    def access(value):
        return {"P-Access-Network-Info": f"3GPP-NR-TDD; utran-cell-id-3gpp={value}"}

    call = accepted(phones("ann").call("chat", headers=access("310410000001ABCDEF012")))
    assert call.reinvite(headers=access("12345")).status == 200
    wait_until(dataplane, "ann", cell=api.cell("310-410-abcdef012"))


def test_a_report_is_refused_without_a_binding_or_a_bearer(phones):
    assert phones("bob", register=False).message(bodies.location(CELLS[0])).outcome == (404, 141)
    assert phones("ann").message(bodies.listening("FFFFFF00F110")).status == 404


def test_a_bearer_is_announced_in_its_cells_and_withdrawn_outside(phones):
    ann = phones("ann", cell=CELLS[0])
    ann.expect_part(bodies.LOCATION)
    ann.message(bodies.location(CELLS[1]))
    message = announcement(ann, TMGI)
    root = message.xml(bodies.MBMS)
    assert [each.text for each in root.iter("mbms-service-area-id")] == ["0007", "0102"]
    assert message.sdp.media[int(root.findtext("announcement/GPMS")) - 1].endpoint == GROUP
    assert message.info.request_uri == ann.user

    ann.message(bodies.location(CELLS[0]))
    assert announcement(ann, TMGI).xml(bodies.MBMS).find(".//mbms-service-areas") is None


def test_a_release_13_client_gets_the_older_layout(phones):
    message = announcement(phones("old", cell=CELLS[1]), TMGI)
    root = message.xml(bodies.MBMS)
    assert (root.findtext("announcement/mbms-service-areas"), root.findtext("GPMS")) == (
        "0100070102", "3")
    assert [(each.kind, each.endpoint[1]) for each in message.sdp.media] == [
        ("audio", 9), ("application", 9), ("application", GROUP[1])]


def test_a_bearer_made_through_the_api_is_announced(phones, dataplane):
    ann = phones("ann", cell=CELLS[2])
    dataplane.execute(api.Bearer(id=2, group=("239.1.1.2", 6000), cells=[api.cell(CELLS[2])],
                                 tmgi=bytes.fromhex("00000200F110")))
    assert announcement(ann, "00000200F110").sdp.media[2].endpoint == ("239.1.1.2", 6000)
    dataplane.remove(api.Bearer, 2)
    assert bodies.SDP not in announcement(ann, "00000200F110").parts


@pytest.mark.parametrize("leave", [bodies.listening(TMGI, False), bodies.location(CELLS[0])],
                         ids=["not listening", "out of coverage"])
def test_listening_reports_move_a_radio_to_the_bearer_and_back(phones, dataplane, leave):
    talker = accepted(phones("ann", cell=CELLS[0]).call("chat"))
    bob = phones("bob", cell=CELLS[1])
    listener = accepted(bob.call("chat"))
    announcement(bob, TMGI)
    assert_audible(talker, listener)

    talker.press()
    with Receiver(GROUP) as receiver:
        # As one client writes it, with a separator missing.
        garbled = {"Accept-Contact": '*;require;explicit+g.3gpp.icsi-ref="urn:urn-7:3gpp"'}
        assert bob.message(bodies.listening(TMGI), headers=garbled).status == 200
        talker.talk()
        with Receiver(receiver.expect_map("chat")) as subchannel:
            wait_until(dataplane, "bob", bearer=1, delivery=api.Delivery.BROADCAST)
            burst = talker.talk()
            assert subchannel.hear(burst)
            assert not {packet[12:] for packet in drain(listener.rtp)} & set(burst)

    assert bob.message(leave).status == 200
    wait_until(dataplane, "bob", bearer=0, delivery=api.Delivery.UNICAST)
    assert listener.hear(talker.talk())
