# SPDX-License-Identifier: BSD-3-Clause
"""Floor control through the real dataplane. At the end tshark reads all that the radios got."""

import contextlib
import time

import pytest

from fplab.options import Options
from fplab.system import wait_for
from support import api, dissect, wire
from support.api import BurstEnd, CallFlag, FloorChange, FloorMode, ParticipantFlag, Rank
from support.wire import Floor, Indicator, Type

LAB = Options(control=False)
LONG = 600000
QUEUEING = ParticipantFlag.QUEUEING
ECGI = bytes.fromhex("01 00f110 00000001")


class Group:
    """Call 1 with four radios on two workers. No timer runs out unless a test shortens it."""

    def __init__(self, client, radios):
        self.client, self.radios = client, radios

    def configure(self, **changes):
        timers = dict.fromkeys(["t1_ms", "t2_ms", "t3_ms", "t4_ms", "t8_ms", "t20_ms"], LONG)
        self.client.execute(api.Call(**{"id": 1, "flags": CallFlag.QUEUEING, "c7": 1,
                                        "override_priority": 100} | timers | changes))

    def start(self, count=4, **changes):
        self.configure(**changes)
        for radio in self.radios[:count]:
            self.change(radio)
            radio.expect(Type.IDLE)
        return self.radios

    def change(self, radio, **changes):
        self.client.execute(radio.participant(**changes))

    def event(self, change, radio=None, **fields):
        return self.client.wait(api.FloorEvent, change=change,
                                participant=radio.number if radio else 0, **fields)

    def claims(self, call=1):
        return self.client.dump(api.DumpSubject.FLOOR, api.FloorClaim, call)

    @contextlib.contextmanager
    def counting(self, name, more):
        before = self.client.counters()[name]
        yield
        assert self.client.wait_counter(name, before + more) == before + more


def granted(talker, *listeners, **fields):
    message = talker.expect(Type.GRANTED, **fields)
    for listener in listeners:
        listener.expect(Type.TAKEN, granted_party=talker.user)
    return message


def take(talker, *listeners):
    talker.press()
    return granted(talker, *listeners)


def queue(radio, position, **fields):
    radio.press(**fields)
    assert radio.expect(Type.POSITION_INFO).queue_info[0] == position


def deny(radio, cause, **fields):
    radio.press(**fields)
    return radio.expect(Type.DENY, cause=cause)


@pytest.fixture(scope="module")
def transcript():
    datagrams = []
    yield datagrams
    dissect.judge(datagrams)


@pytest.fixture
def group(lab, transcript):
    with api.Client() as client, wire.radios(4) as radios:
        client.subscribe(api.Topic.FLOOR)
        yield Group(client, radios)
        client.remove(api.Call, 1, 2)
        transcript.extend(datagram for radio in radios for datagram in radio.heard)


def test_a_burst_from_request_to_idle(group):
    ann, *others = group.start(t2_ms=590000)
    group.change(ann, priority=9, alias="sip:chief@example.org", location=ECGI)
    ann.press(priority=5)
    ann.expect(Type.GRANTED, duration=590, priority=5, audio_ssrc=ann.ssrc, ack=False)
    taken = [each.expect(Type.TAKEN, granted_party=ann.user, alias="sip:chief@example.org",
                         location=ECGI, audio_ssrc=ann.ssrc, permission=1,
                         indicator=Indicator.NORMAL | Indicator.QUEUEING) for each in others]
    ann.talk(*others)
    ann.release(ack=True)
    ann.expect(Type.ACK, source=2, acked_type=Type.RELEASE)
    for radio in group.radios:
        radio.expect(Type.IDLE, sequence=taken[0].sequence + 1)
    assert len({each.sequence for each in taken}) == 1
    group.event(FloorChange.ENDED, ann, cause=BurstEnd.RELEASED, packets=3)


@pytest.mark.parametrize("flag, shown", [(ParticipantFlag.ANONYMOUS, set()),
                                         (ParticipantFlag.HIDE_LOCATION,
                                          {"granted_party", "alias"})])
def test_taken_respects_privacy(group, flag, shown):
    ann, bob, *_ = group.start()
    group.change(ann, flags=flag, alias="sip:chief@example.org", location=ECGI)
    take(ann)
    assert bob.expect(Type.TAKEN).fields.keys() & {"granted_party", "alias", "location"} == shown


def test_a_release_13_radio_gets_only_what_it_can_read(group):
    ann, old, new, _ = group.start()
    group.change(ann, alias="sip:chief@example.org", location=ECGI)
    group.change(old, flags=ParticipantFlag.RELEASE_13)
    take(ann)
    assert list(old.expect(Type.TAKEN).fields) == ["granted_party", "permission", "sequence",
                                                   "indicator", "audio_ssrc"]
    new.expect(Type.TAKEN, location=ECGI)
    assert deny(old, 1).indicator is None


def test_the_queue_goes_by_priority_then_arrival(group):
    ann, bob, cat, dan = group.start()
    group.change(dan, priority=7)
    take(ann, bob, cat, dan)
    queue(bob, 1, priority=255)
    queue(cat, 2)
    queue(bob, 1)
    queue(dan, 1)
    bob.expect(Type.POSITION_INFO, queue_info=(2, 1))
    cat.expect(Type.POSITION_INFO, queue_info=(3, 1))
    assert [(each.participant, each.position) for each in group.claims()] == [
        (1, 0), (4, 1), (2, 2), (3, 3)]

    bob.release()
    bob.expect(Type.TAKEN, granted_party=ann.user)
    cat.expect(Type.POSITION_INFO, queue_info=(2, 1))
    cat.send(Type.POSITION_REQUEST)
    cat.expect(Type.POSITION_INFO, queue_info=(2, 1))
    ann.release()
    granted(dan, ann, bob, cat, priority=7)
    dan.talk(ann, bob, cat)


def test_each_reason_to_deny(group):
    ann, bob, cat, dan = group.start(1, queue_limit=1)
    deny(ann, 3)
    group.change(bob, flags=ParticipantFlag.RECEIVE_ONLY)
    group.change(cat, flags=0)
    group.change(dan)
    ann.take_floor()
    for radio in bob, cat, dan:
        radio.wait(Type.TAKEN)
    deny(bob, 5)
    deny(cat, 1)
    queue(dan, 1)
    group.change(cat)
    deny(cat, 7)
    group.event(FloorChange.DENIED, cat, cause=7)


def test_an_override_is_immediate(group):
    ann, boss, cat, _ = group.start()
    group.change(boss, priority=100)
    take(ann, boss, cat)
    ann.talk(boss, cat)
    boss.press()
    ann.expect(Type.REVOKE, cause=4)
    granted(boss, ann, cat)
    with group.counting("not_talker", 1):
        ann.send_voice()
    boss.talk(ann, cat)
    group.event(FloorChange.ENDED, ann, cause=BurstEnd.PREEMPTED)


def test_a_group_may_give_an_overridden_talker_grace(group):
    ann, boss, cat, _ = group.start(flags=CallFlag.QUEUEING | CallFlag.OVERRIDE_GRACE, t8_ms=30)
    group.change(boss, priority=100)
    take(ann, boss, cat)
    queue(boss, 1)
    ann.expect(Type.REVOKE, cause=4)
    ann.expect(Type.REVOKE, cause=4)
    ann.talk(boss, cat)
    ann.release()
    granted(boss, cat)


def test_rank_comes_from_signalling_alone(group):
    ann, bob, cat, dan = group.start()
    take(ann, bob, cat, dan)
    queue(bob, 1, priority=255, indicator=Indicator.EMERGENCY)
    group.change(cat, rank=Rank.IMMINENT_PERIL)
    cat.press()
    granted(cat, dan, indicator=Indicator.IMMINENT_PERIL | Indicator.QUEUEING)

    group.change(dan, rank=Rank.EMERGENCY)
    group.client.execute(api.FloorRequest(dan.number))
    cat.expect(Type.REVOKE, cause=4)
    granted(dan, cat, indicator=Indicator.EMERGENCY | Indicator.QUEUEING)
    group.change(cat, rank=Rank.EMERGENCY, priority=255)
    queue(cat, 1)
    assert dan.sync() == []


def test_a_silent_talker_gives_way_to_the_next(group):
    ann, bob, cat, _ = group.start()
    take(ann, bob, cat)
    queue(bob, 1)
    group.configure(t1_ms=50)
    ann.talk(cat, packets=1)
    group.configure()
    granted(bob, ann, cat)
    group.event(FloorChange.ENDED, ann, cause=BurstEnd.SILENT)


def test_a_talker_who_never_stops_gives_way_to_the_next(group):
    ann, bob, cat, _ = group.start(t2_ms=60, t3_ms=60, retry_after_ms=LONG)
    take(ann, bob, cat)
    queue(bob, 1)
    deadline = time.monotonic() + wire.TIMEOUT
    while len(group.claims()) == 2 and time.monotonic() < deadline:
        ann.send_voice()
        time.sleep(0.02)
    ann.expect(Type.REVOKE, cause=2)
    granted(bob, ann, cat)
    deny(ann, 4)
    group.event(FloorChange.ENDED, ann, cause=BurstEnd.TOO_LONG)


def test_a_removed_talker_gives_way_to_the_next_who_may_end_up_alone(group):
    ann, bob, cat, _ = group.start(3)
    take(ann, bob, cat)
    queue(bob, 1)
    group.client.remove(api.Participant, ann.number)
    granted(bob, cat)
    group.client.remove(api.Participant, cat.number)
    bob.expect(Type.REVOKE, cause=1)
    bob.expect(Type.IDLE)


def test_idle_repeats_and_inactivity_is_reported(group):
    ann, bob, *_ = group.start()
    take(ann, bob)
    group.configure(c7=3, t7_ms=10, t4_ms=200)
    ann.release()
    first = bob.expect(Type.IDLE).sequence
    group.event(FloorChange.INACTIVE)
    assert [each.sequence for each in bob.sync()] == [first + 1, first + 2]


def test_a_grant_is_repeated_until_it_is_acknowledged(group):
    ann, *_ = group.start(flags=CallFlag.ACKNOWLEDGED, t20_ms=20, c20=60000)
    ann.press()
    ann.expect(Type.GRANTED, ack=True)
    ann.expect(Type.GRANTED, ack=True)
    ann.send(Type.ACK, source=0, acked_type=0x10 | Type.GRANTED)
    ann.sync()
    time.sleep(0.1)
    assert ann.sync() == []


def test_voice_without_the_floor_is_dropped_and_revoked(group):
    ann, bob, cat, _ = group.start()
    take(ann, bob, cat)
    with group.counting("not_talker", 1):
        bob.send_voice()
    bob.expect(Type.REVOKE, cause=3)
    ann.talk(bob, cat)
    bob.release()
    bob.expect(Type.TAKEN)


def test_implicit_requests_and_late_entry(group):
    ann, bob, cat, _ = group.start(0)
    group.change(ann, flags=ParticipantFlag.IMPLICIT_REQUEST)
    granted(ann)
    group.change(bob)
    bob.expect(Type.TAKEN, granted_party=ann.user)
    group.change(cat, flags=ParticipantFlag.IMPLICIT_REQUEST | QUEUEING)
    cat.expect(Type.TAKEN)
    cat.expect(Type.POSITION_INFO, queue_info=(1, 1))
    ann.talk(bob, cat)


def test_in_a_broadcast_call_only_the_originator_talks(group):
    ann, bob, *_ = group.start(flags=CallFlag.BROADCAST)
    group.change(ann, flags=ParticipantFlag.ORIGINATOR)
    deny(bob, 5)
    take(ann)
    bob.expect(Type.TAKEN, permission=0, indicator=Indicator.BROADCAST)
    ann.talk(bob)


def test_with_cut_in_the_latest_request_wins_but_not_over_an_emergency(group):
    ann, bob, cat, _ = group.start(mode=FloorMode.CUT_IN)
    group.change(bob, rank=Rank.EMERGENCY)
    take(ann, bob, cat)
    cat.press()
    ann.expect(Type.REVOKE, cause=4)
    granted(cat, ann, bob)
    take(bob, ann)
    deny(ann, 1)


def test_with_dual_floor_the_first_talker_goes_on(group):
    ann, boss, cat, _ = group.start(mode=FloorMode.DUAL)
    group.change(boss, priority=100)
    take(ann, boss, cat)
    queue(cat, 1)
    assert take(boss, ann, cat).indicator & Indicator.DUAL
    ann.talk(boss, cat)
    boss.talk(ann, cat)
    boss.release()
    assert cat.expect(Type.IDLE).indicator & Indicator.DUAL
    assert not cat.expect(Type.TAKEN, granted_party=ann.user).indicator & Indicator.DUAL
    ann.talk(boss, cat)


def test_several_talkers_up_to_the_limit(group):
    ann, bob, cat, dan = group.start(mode=FloorMode.MULTI, max_talkers=2)
    assert take(ann, bob, cat, dan).indicator & Indicator.MULTI
    take(bob, ann, cat)
    dan.expect(Type.TAKEN, granted_users=[ann.user, bob.user], ssrcs=[ann.ssrc, bob.ssrc])
    queue(cat, 1)
    ann.talk(bob, cat, dan)
    bob.talk(ann, cat, dan)
    ann.release()
    dan.expect(Type.RELEASE_MULTI, user=ann.user, audio_ssrc=ann.ssrc)
    dan.expect(Type.TAKEN, granted_users=[bob.user, cat.user])


def test_a_radio_pauses_and_resumes_its_voice(group):
    ann, bob, cat, _ = group.start()
    take(ann, bob, cat)
    group.client.subscribe()
    for flow, delivery, listeners in ((0, api.Delivery.PAUSED, [cat]),
                                      (0x8000, api.Delivery.UNICAST, [bob, cat])):
        bob.send(Type.FLOW_CONTROL, ack=True, flow=flow)
        bob.expect(Type.ACK, acked_type=Type.FLOW_CONTROL)
        group.client.wait(api.DeliveryEvent, participant=bob.number, delivery=delivery)
        ann.talk(*listeners)


def test_without_floor_control_everyone_is_heard(group):
    ann, bob, *_ = group.start(0, mode=FloorMode.NONE)
    group.client.execute(ann.participant(floor=None), bob.participant(floor=None))
    ann.talk(bob)
    bob.talk(ann)
    assert wire.drain(ann.floor) == []


def test_a_supervisor_cancels_requests_and_revokes_the_talker(group):
    ann, bob, cat, boss = group.start()
    group.change(boss, flags=ParticipantFlag.SUPERVISOR)
    take(ann, bob, cat, boss)
    queue(bob, 1)
    queue(cat, 2)
    cat.send(Type.QUEUED_REQUESTS, purpose=0)
    cat.expect(Type.QUEUED_REQUESTS, purpose=1, result=1)
    for users, result in ([bob.user, ann.user], 5), ([bob.user], 3), ([cat.user], 0), ([], 2):
        boss.send(Type.QUEUED_REQUESTS, purpose=0, queued_users=users)
        boss.expect(Type.QUEUED_REQUESTS, purpose=1, result=result)
    bob.expect(Type.QUEUED_REQUESTS, purpose=2)

    with group.counting("floor_unexpected", 1):
        bob.send(Type.REVOKE_REQUEST, revoked_user=ann.user)
    boss.send(Type.REVOKE_REQUEST, revoked_user=ann.user)
    ann.expect(Type.REVOKE, cause=7)
    boss.expect(Type.IDLE)


def test_an_operator_revokes_the_talker(group):
    ann, bob, cat, _ = group.start()
    take(ann, bob, cat)
    queue(bob, 1)
    group.client.execute(api.FloorRevoke(call=1))
    ann.expect(Type.REVOKE, cause=255)
    granted(bob, ann, cat)


def test_two_calls_merge_with_their_floors(group):
    ann, bob, cat, dan = group.start(2)
    group.configure(id=2)
    group.client.execute(cat.participant(call=2), dan.participant(call=2))
    cat.take_floor()
    dan.wait(Type.TAKEN)
    queue(dan, 1)
    take(ann, bob)
    queue(bob, 1)

    claims = group.claims(2)
    for claim in claims:
        claim.age_ms += 60000
    group.client.execute(cat.participant(), dan.participant(), *claims)
    cat.wait(Type.REVOKE, cause=4)
    bob.wait(Type.POSITION_INFO, queue_info=(3, 1))
    assert [each.participant for each in group.claims()] == [1, 3, 4, 2]


def test_an_identity_of_any_length_is_read_and_no_truncation_is(group):
    ann, bob, *_ = group.start()
    for length in range(12, 16):
        message = bytes(Floor(Type.REQUEST, ann.ssrc, priority=1, user="u" * length))
        # Cut as a datagram, and then within a packet whose own length agrees with the cut.
        cuts = [message[:size] for size in range(1, len(message))]
        cuts += [message[:3] + bytes([size // 4 - 1]) + message[4:size]
                 for size in range(20, len(message), 4)]
        for cut in cuts:
            before = group.client.counters(drops_only=True).total()
            ann.send_floor(cut)
            deadline = time.monotonic() + wire.TIMEOUT
            while group.client.counters(drops_only=True).total() == before:
                assert time.monotonic() < deadline, cut
        assert group.claims() == [] and bob.sync() == []
        ann.send_floor(message)
        granted(ann, bob)
        ann.release()
        ann.expect(Type.IDLE)
        bob.expect(Type.IDLE)


def test_one_datagram_may_hold_several_messages(group):
    ann, bob, *_ = group.start()
    ann.send_floor(bytes(Floor(Type.REQUEST)) + bytes(Floor(Type.RELEASE)))
    granted(ann, bob)
    bob.expect(Type.IDLE)


def test_a_partner_speaks_for_each_of_its_users(group):
    ann, partner, *_ = group.start(2)
    group.change(partner, flags=ParticipantFlag.PARTNER)
    partner.press(track=wire.track(7), user="sip:far@example.net")
    partner.expect(Type.GRANTED, track=wire.track(7))
    for listener in ann, partner:
        listener.expect(Type.TAKEN, granted_party="sip:far@example.net", track=None)
    partner.press(track=wire.track(8, 9))
    partner.expect(Type.POSITION_INFO, track=wire.track(8, 9))
    partner.press(track=wire.track(10, queueing=False))
    partner.expect(Type.DENY, track=wire.track(10, queueing=False))
    partner.talk(ann)
    partner.release(track=wire.track(7))
    ann.expect(Type.TAKEN, granted_party=partner.user)


def test_a_relay_asks_its_arbitrator_and_frees_the_floor_when_that_falls_silent(group):
    ann, bob, arbitrator, _ = group.start(2, mode=FloorMode.RELAY)
    group.change(arbitrator, flags=ParticipantFlag.ARBITRATOR)
    ann.press()
    track = arbitrator.expect(Type.REQUEST, user=ann.user, priority=1).track
    arbitrator.send(Type.GRANTED, track=track, duration=500, audio_ssrc=ann.ssrc)
    granted(ann, bob, duration=500, track=None)
    ann.talk(bob, arbitrator)
    ann.release()
    arbitrator.expect(Type.RELEASE, track=track)

    arbitrator.send(Type.TAKEN, granted_party=arbitrator.user, audio_ssrc=arbitrator.ssrc)
    bob.expect(Type.TAKEN, granted_party=arbitrator.user)
    arbitrator.talk(ann, bob)
    group.configure(mode=FloorMode.RELAY, t1_ms=50, t8_ms=10)
    arbitrator.talk(ann, bob, packets=1)
    bob.expect(Type.IDLE)
    deny(bob, 2)


def test_a_restarted_dataplane_tells_each_radio_as_it_is_put_back(lab):
    with wire.radios(2) as (ann, bob):
        for _ in range(2):
            with api.Client() as client:
                Group(client, [ann, bob]).start()
                take(ann, bob)
            lab.dataplane.kill()


@pytest.mark.slow
def test_each_of_100000_calls_keeps_its_own_timers(lab):
    def talking():
        return {each.call for each in client.dump(api.DumpSubject.CALLS, api.CallStatus)
                if each.talkers}

    calls = range(1000, 101000)
    patient = set(calls[::7])
    with api.Client() as client:
        client.execute_all(command for call in calls for command in (
            api.Call(id=call, t1_ms=LONG if call in patient else 1 + call % 9000),
            api.Participant(id=call, call=call, media=(f"198.18.1.{1 + call % 250}", 4000),
                            local_port=2000 + 4 * (call // 250), priority=1,
                            flags=ParticipantFlag.IMPLICIT_REQUEST)))
        wait_for(lambda: talking() == patient, "the short bursts alone to end", 120)
        client.remove(api.Call, *calls)


def test_tshark_agrees_and_would_notice_otherwise(group):
    ann, bob, *_ = group.start()
    take(ann, bob)
    assert dissect.judge(bob.heard) == {Type.IDLE, Type.TAKEN}
    with pytest.raises(AssertionError):
        dissect.judge([bytes(Floor(Type.TAKEN, location=b"\x01\x00"))])
