# SPDX-License-Identifier: BSD-3-Clause
"""Either process is killed, and nothing that was promised is lost."""

import contextlib
import errno
import itertools
import random
import signal
import sqlite3
import subprocess
import threading
import time
from pathlib import Path

import pytest

from fplab.options import Options
from fplab.server import CELLS
from fplab.system import wait_for
from support import api, fpctl
from support import sip_bodies as bodies
from support.operations import Speech, join, metric
from support.service import expect_status
from support.sip import GRANTED, IDLE, QUEUED, TAKEN, Phone, Phones, assert_audible

FIRE = bodies.uri("fire")
# On a busy machine, voice that waits for a second worker's CPU is shed as late.
LAB = Options(workers=1)


def dump(subject, kind):
    with api.Client() as client:
        return client.dump(subject, kind)


def participants():
    return dump(api.DumpSubject.PARTICIPANTS, api.Participant)


def rank_of(group):
    return next(call.rank for call in dump(api.DumpSubject.CALLS, api.Call) if call.group == group)


def restart_dataplane(server):
    replays = metric(server, "dataplane_replays_total")
    server.dataplane.kill()
    wait_for(lambda: metric(server, "dataplane_replays_total") > replays, "the replay")


def skip_floor_messages(call):
    call.control.setblocking(False)
    with contextlib.suppress(BlockingIOError):
        while call.control.recv(2048):
            pass


@pytest.mark.parametrize("number", [signal.SIGKILL, signal.SIGTERM])
def test_voice_floor_and_dialogs_outlast_control(lab, phones, number):
    one, two, three = (join(phones(user), "fire") for user in ("unit1", "unit2", "unit4"))
    with Speech(one, two) as speech:
        lab.control.stop(number)
        three.press(QUEUED)
        speech.wait_until_heard()
        lab.control.start()
        assert speech.lost() == 0
    three.expect_floor(GRANTED)
    three.release()

    before = two.peer.audio
    assert two.reinvite().status == 200
    assert two.peer.audio == before
    assert three.bye().status == 200
    assert len(participants()) == 2
    assert_audible(join(phones("unit3"), "fire"), two)
    fpctl.text("end", "call", FIRE)
    one.expect("BYE")


def test_service_state_outlasts_control(lab, phones):
    dispatch = phones("dispatch", "medical")
    two = phones("unit2", "medical", auto_answer=True)
    assert two.activate("duty-officer").status == 200
    regroup = bodies.regroup("joint", users=["unit2", "dispatch"], pattern="medical")
    assert dispatch.message(regroup).status == 200
    lab.control.kill()

    redirection = dispatch.call(None, bodies.recipients("duty-officer"), session="private",
                                call_to_alias=True).response
    assert redirection.info.request_uri == two.user
    for group in "medical", "joint":
        call, leg = join(dispatch, group, session="prearranged"), two.incoming().acknowledged()
        assert_audible(call, leg)
        assert call.bye().status == 200
        leg.expect("BYE")
    assert dispatch.message(bodies.regroup("joint", action="remove")).status == 200


def test_a_status_subscription_and_a_cell_outlast_control(lab, phones):
    one = phones("unit1", "fire", cell=CELLS[1])
    status = one.subscribe()
    expect_status(status, {one.client_id: {"fire": "affiliated"}})
    lab.control.kill()
    assert one.affiliate("medical").status == 200
    expect_status(status, {one.client_id: {"medical": "affiliated"}})
    join(one, "fire")
    assert [each["cell"] for each in fpctl.data("show", "user", one.user)["participants"]] == [
        CELLS[1]]


def test_calls_that_the_server_made_outlast_control(lab, phones):
    one, two = phones("unit1", "medical"), phones("unit2", "medical", auto_answer=True)
    for call in (lambda: join(one, "medical", session="prearranged"),
                 lambda: one.call(None, bodies.recipients("unit2"), session="private")):
        caller = call()
        called = two.incoming().acknowledged()
        assert_audible(caller, called)
        lab.control.kill()
        assert_audible(called, caller)
        assert called.bye().status == 200
        caller.expect("BYE")


def test_emergencies_and_alerts_outlast_control(lab, phones):
    one, two = phones("unit1", "fire"), phones("unit2", "fire")
    assert one.message(request_uri="fire", alert=True).status == 200
    assert join(one, "fire", emergency=True).bye().status == 200
    lab.control.kill()

    call = join(two, "fire")
    assert rank_of(FIRE) == api.Rank.EMERGENCY
    two.inbox.clear()
    fpctl.text("cancel", "emergency", one.user)
    two.expect("MESSAGE", lambda message: message.info.alert is False)
    wait_for(lambda: rank_of(FIRE) == api.Rank.NORMAL, "the rank to fall")
    assert call.bye().status == 200


def test_reconciling_removes_only_controls_own_strays(lab):
    stray, foreign = 0x1C << 48 | 7, 7
    lab.control.stop(signal.SIGKILL)
    with api.Client() as client:
        client.execute(api.Call(id=stray), api.Call(id=foreign))
        lab.control.start()
        calls = [call.id for call in client.dump(api.DumpSubject.CALLS, api.Call)]
        client.remove(api.Call, foreign)
    assert foreign in calls and stray not in calls


def test_a_killed_dataplane_resumes_the_talker_and_the_queue(lab, phones):
    one, two, three = (join(phones(user), "fire") for user in ("unit1", "unit2", "unit4"))
    with Speech(one, two) as speech:
        three.press(QUEUED)
        lab.control.kill()
        for call in one, two:
            call.phone.inbox.clear()
            skip_floor_messages(call)
        restart_dataplane(lab.server)
        one.expect_floor(GRANTED)
        assert two.expect_floor(TAKEN, IDLE)[0] & 0x0F == TAKEN
        speech.wait_until_heard()
    three.expect_floor(GRANTED)
    assert one.phone.inbox == two.phone.inbox == []


def test_calls_wait_for_a_dataplane_that_is_away(lab, phones):
    one, two, three = (join(phones(user), "fire") for user in ("unit1", "unit2", "unit4"))
    lab.dataplane.stop(signal.SIGKILL)
    wait_for(lambda: metric(lab.server, "dataplane_up") == 0, "control to notice")
    assert phones("unit3").call("fire").response.status == 503
    assert three.bye().status == 200
    skip_floor_messages(two)
    lab.dataplane.start()
    two.expect_floor(IDLE)
    assert_audible(one, two)
    assert len(participants()) == 2


def churn(phone, group, running, promised):
    """Joins and leaves, noting the call whenever the last word on it was a 200."""
    while running.is_set():
        if call := promised.pop(phone, None):
            assert call.bye().status in (200, 481)  # a repeat, if the first answer was lost
        for old in phone.calls.values():
            old.rtp.close()
            old.control.close()
        call = phone.call(group)
        if call.response.status == 200:
            promised[phone] = call
        time.sleep(0.03)


@pytest.mark.parametrize("kills", [8, pytest.param(100, marks=pytest.mark.slow)])
def test_kills_at_random_moments_under_load(start_lab, kills):
    users = [bodies.uri(f"user{number}") for number in range(10)]
    lab = start_lab(Options(workers=1, directory={
        "users": [{"id": user, "priority": 1} for user in users],
        "groups": [{"id": FIRE, "type": "chat", "max-talk": "10m", "members": users}]}))
    chance, running, promised, failures = random.Random(kills), threading.Event(), {}, []

    def load(phone):
        try:
            churn(phone, "fire", running, promised)
        except (AssertionError, TimeoutError) as failure:
            failures.append(failure)

    with contextlib.closing(Phones()) as phones:
        talker, listener = (join(phones(user), "fire") for user in users[:2])
        threads = [threading.Thread(target=load, args=[phones(user)]) for user in users[2:]]
        running.set()
        for thread in threads:
            thread.start()
        try:
            with Speech(talker, listener) as speech:
                for _ in range(kills // 2):
                    time.sleep(chance.uniform(0.2, 0.7))
                    lab.control.kill()
                assert speech.lost() == 0
            for _ in range(kills // 2):
                time.sleep(chance.uniform(0, 0.4))
                chance.choice([lab.control, lab.dataplane, lab.dataplane]).kill()
            wait_for(lambda: len(promised) > 4, "calls to succeed again")
        finally:
            running.clear()
            for thread in threads:
                thread.join()
        assert failures == []
        lab.control.kill()
        talker.press()
        spoken = talker.talk()
        assert all(call.hear(spoken) for call in (listener, *promised.values()))
        assert {call.bye().status for call in promised.values()} == {200}


def fill(path):
    with path.open("wb", buffering=0) as file, pytest.raises(OSError) as refusal:
        for _ in range(4096):
            file.write(bytes(4096))
    assert refusal.value.errno == errno.ENOSPC


def test_a_full_disk_refuses_new_work_but_not_calls_or_emergencies(start_lab, tmp_path):
    lab = start_lab(Options(workers=1, control_config={
        "store": {"file": str(tmp_path / "state.db")},
        "records": {"file": str(tmp_path / "records")}}))
    lab.control.stop()
    lab.control.command[:0] = ["unshare", "--mount", "sh", "-c",
                               'mount -t tmpfs -o size=2m disk "$0" && exec "$@"', tmp_path]
    lab.control.start()
    disk = Path(f"/proc/{lab.control.pid}/root{tmp_path}")

    with contextlib.closing(Phones()) as phones, Phone("unit3") as late:
        one, two, four = (join(phones(user), "fire") for user in ("unit1", "unit2", "unit4"))
        dispatch = phones("dispatch")
        with Speech(one, two) as speech:
            fill(disk / "ballast")
            refusal = late.register(check=False)
            assert refusal.status == 503 and refusal["Retry-After"]
            assert "database or disk is full" in lab.control.log()
            assert metric(lab.server, "store_up") == 0
            assert four.bye().status == 200
            assert speech.lost() == 0
        assert_audible(join(dispatch, "fire", emergency=True), two)

        (disk / "ballast").unlink()
        wait_for(lambda: late.register(check=False).status == 200, "the store to recover")
        with contextlib.closing(sqlite3.connect(tmp_path / "copy.db")) as copy:
            for suffix in "", "-wal":
                Path(tmp_path, f"copy.db{suffix}").write_bytes(
                    Path(disk, f"state.db{suffix}").read_bytes())
            legs = copy.execute("SELECT count(*) FROM records WHERE space = 'lines'").fetchone()
        assert legs == (3,)


def test_a_damaged_store_is_named_and_calls_go_on(lab, phones):
    one, two = (join(phones(user), "fire") for user in ("unit1", "unit2"))
    store = lab.path / "state.db"
    with Speech(one, two) as speech:
        lab.control.stop()
        sound = store.read_bytes()
        store.write_bytes(bytes(itertools.islice(itertools.cycle(b"damage"), len(sound))))
        with lab.server.host.entered():
            attempt = subprocess.run(lab.control.command, capture_output=True, text=True,
                                     timeout=60)
        store.write_bytes(sound)
        lab.control.start()
        assert attempt.returncode == 1
        assert f"the store {store} is damaged" in attempt.stderr
        assert speech.lost() == 0
    assert one.bye().status == 200
