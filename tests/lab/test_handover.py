# SPDX-License-Identifier: BSD-3-Clause
"""Tables that change under traffic: handovers, cells that move, and churn."""

import random

from fplab.system import wait_for
from support import api, fpctl, wire
from support.rig import UNLIMITED, dataplane_alone
from support.stream import Stream
from support.wire import Type

LAB = dataplane_alone(UNLIMITED, workers=3)


def speaking(rig, talker, *listeners):
    rig.call(talker, *listeners)
    talker.take_floor()
    return Stream(talker, *(radio.media for radio in listeners), pacer=listeners[0].media)


def assert_complete(stream):
    """No packet lost, doubled or reordered."""
    stream.finish(*stream.received)
    for packets in stream.received.values():
        assert packets == stream.sent


def test_1000_handovers_of_talker_and_listeners_during_speech(rig):
    radios = rig.radios(4)
    stream = speaking(rig, *radios)
    chance = random.Random(1)
    workers = {radio: (radio.number - 1) % 2 for radio in radios}
    for _ in range(1000):
        radio = chance.choice(radios)
        workers[radio] = (workers[radio] + chance.choice((1, 2))) % 3
        stream.during(rig.client, radio.participant(cell=api.cell(wire.CELLS[workers[radio]])))
    assert_complete(stream)
    for radio, worker in workers.items():
        rig.wait_status(radio, worker=worker)
    for radio in radios[1:]:
        assert [message.type for message in radio.sync()].count(Type.TAKEN) == 1


def test_a_cell_moves_between_workers_during_speech(rig):
    cell = api.cell(wire.CELLS[0])
    radios = rig.radios(6)
    stream = speaking(rig, *radios)
    for move in range(1, 101):
        stream.during(rig.client, api.Cell(id=cell, flags=api.CellFlag.PINNED, worker=move % 3))
    rig.wait_status(radios[2], worker=1)
    fpctl.text("cells", "move", wire.CELLS[0], 0)
    rig.wait_status(radios[2], worker=0)
    assert_complete(stream)


def test_unlisted_cells_and_radios_of_unknown_cell_are_spread(rig):
    radios = rig.radios(60)
    rig.call(*(radio.participant(cell=api.cell(f"001-01-{0x100 + radio.number:07x}"))
               for radio in radios[:30]), *(radio.participant(cell=0) for radio in radios[30:]))
    for half in (radios[:30], radios[30:]):
        workers = [rig.client.participant_status(radio.number).worker for radio in half]
        assert min(map(workers.count, range(3))) >= 5
    radios[0].take_floor()
    radios[0].talk(*radios[1:])


def random_change(chance, radios):
    """A batch that disturbs calls 2 to 4, or brings a passer-by into call 1."""
    radio, call = chance.choice(radios), chance.randint(2, 4)
    settings = api.Call(id=call, group=f"sip:{call}@example.org", rank=chance.randrange(3),
                        mode=chance.randrange(5), flags=chance.randrange(2), t1_ms=20, t3_ms=1)
    member = radio.participant(call=chance.choice((0, 1, call, call, call)),
                               cell=chance.choice([0, *map(api.cell, wire.CELLS)]),
                               bearer=chance.randrange(2), latching=chance.randrange(3),
                               flags=chance.choice(list(api.ParticipantFlag)[:8]))
    bearer = api.Bearer(id=1, group=("239.1.1.1", 5000), capacity=chance.randint(1, 2),
                        start_listeners=1, overlap_ms=1, t17_ms=1,
                        cells=[api.cell(name) for name in chance.sample(wire.CELLS, 2)])
    return chance.choice([[settings, member]] * 8 + [
        [api.Remove(api.Participant.number, radio.number)], [api.Remove(api.Call.number, call)],
        [bearer], [api.Remove(api.Bearer.number, 1)]])


def test_churn_under_traffic_disturbs_no_one_and_leaks_nothing(rig):
    """The lab reports what ASan finds, and the rig that every buffer has come back."""
    stream = speaking(rig, *rig.radios(3))
    passers = rig.radios(24, first=4)
    chance = random.Random(2)
    before = rig.client.counters()
    for _ in range(2000):
        for radio in chance.sample(passers, 2):
            chance.choice((radio.press, radio.send_voice, radio.send_voice, radio.release))()
        stream.during(rig.client, *random_change(chance, passers))
    assert_complete(stream)
    assert (rig.client.counters() - before)["voice_packets"] > len(stream.sent)
    rig.client.remove(api.Participant, *(radio.number for radio in passers))
    rig.clear()
    wait_for(lambda: rig.client.status().participants == 0, "empty tables")
