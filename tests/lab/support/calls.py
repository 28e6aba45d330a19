# SPDX-License-Identifier: BSD-3-Clause
"""Steps that the tests of call procedures share."""

from support import fpctl
from support import sip_bodies as bodies
from support.sip import IDLE, TAKEN, accepted

IMPLICIT = "mc_queueing;mc_implicit_request"


def entered(leg):
    """Waits until the dataplane has told the leg the floor's state, and returns it."""
    leg.expect_floor(IDLE, TAKEN)
    return leg


def invited(phone):
    """The next call that an automatically answering phone is brought into."""
    return entered(phone.incoming())


def chat(phone, group, **options):
    return accepted(phone.call(group, **options))


def prearranged(phone, group, *parts, **options):
    return phone.call(group, *parts, session="prearranged", **options)


def ring(phone, *callees, session="private", **options):
    """Starts a private call, and does not wait."""
    return phone.invite(None, bodies.recipients(*callees), session=session, **options)


def assert_released(*legs):
    for leg in legs:
        leg.expect("BYE")


def assert_missed(talker, hearing, deaf):
    """One burst, which reaches `hearing` and not `deaf`."""
    talker.press()
    burst = talker.talk()
    assert hearing.hear(burst)
    assert not deaf.hear(burst[:1], timeout=0.1)
    talker.release()


def settle(phone):
    """Returns once the phone has what the server sent it before now, paced requests included."""
    phone.subscribe(expires=0).expect("NOTIFY")


def dataplane_call(group):
    """What `fpctl calls` says of a group's call, or None."""
    return next((call for call in fpctl.data("calls") if call["group"] == bodies.uri(group)), None)
