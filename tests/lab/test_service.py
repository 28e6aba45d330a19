# SPDX-License-Identifier: BSD-3-Clause
"""Registration, settings and affiliation: TS 24.379 clauses 7 and 9."""

import base64
import hmac
import json
import re
import time

import pytest

from fplab.lab import Lab
from fplab.options import Options
from support import sip_bodies as bodies
from support.service import entry, expect_status, fetch, groups_of, listed
from support.sip import TAGS, accepted, assert_audible, encode, uri

TOKEN_KEY = "a key of thirty-two bytes or more, for tests"
CREW = ["ann", "bob", "eve", "max", "two", "quiet", "boss"]
DIRECTORY = {
    "users": [entry("ann", allow=["private-call", "alert"]), entry("bob"),
              entry("eve", affiliate=["ladder"]), entry("max", max_devices=2, max_affiliations=2),
              entry("two", private_device="desk"), entry("quiet", anonymous=True),
              entry("boss", allow=["manage-affiliations"]), entry("stranger"),
              entry("curious", deny=["participant-list"])],
    "groups": [entry("engine", members=[*CREW, "curious"]), entry("ladder", members=CREW),
               entry("rescue", members=CREW), entry("chat", type="chat", members=CREW),
               entry("closed", disabled=True, members=CREW)],
}


class LabWithIssuer(Lab):
    def populate(self):
        (self.path / "token.key").write_text(TOKEN_KEY)
        super().populate()


LAB = LabWithIssuer(Options(directory=DIRECTORY, control_config={"auth": {"tokens": {
    "issuer": "idms", "audience": "mcptt", "algorithm": "HS256", "key-file": "token.key"}}}))


def token(user, key=TOKEN_KEY):
    def part(data):
        return base64.urlsafe_b64encode(data).rstrip(b"=")

    claims = {"iss": "idms", "aud": "mcptt", "exp": int(time.time()) + 600, "mcptt_id": uri(user),
              "scope": "3gpp:mc:ptt_service"}
    signed = b".".join(part(json.dumps(each).encode())
                       for each in ({"alg": "HS256", "typ": "JWT"}, claims))
    return (signed + b"." + part(hmac.digest(key.encode(), signed, "sha256"))).decode()


def is_bound(phone):
    """Any request but REGISTER needs a binding."""
    outcome = phone.message(bodies.location(point=(1, 1))).outcome
    assert outcome in ((200, None), (404, 141))
    return outcome == (200, None)


def publish_settings(phone, mode="automatic", headers=None, **info):
    return phone.publish(bodies.info(client_id=phone.client_id, **info),
                         bodies.settings(phone.client_id, mode), event="poc-settings",
                         headers=headers)


def register_for(core, *parts, tags=TAGS, expires=600, with_response=False):
    """What an S-CSCF sends once the handset whose identity is core.user has registered."""
    inner = encode("REGISTER sip:example.org SIP/2.0", {
        "Via": "SIP/2.0/UDP 192.0.2.7;branch=z9hG4bK1", "From": f"<{core.user}>;tag=1",
        "To": f"<{core.user}>", "Call-ID": "inner", "CSeq": "1 REGISTER",
        "Contact": f"<sip:handset@192.0.2.7>{tags}"}, parts).decode()
    enclosed = [("message/sip", inner)]
    if with_response:
        enclosed.append(("message/sip", "SIP/2.0 200 OK\r\nCSeq: 1 REGISTER\r\n\r\n"))
    return core.request("REGISTER", *enclosed, headers={
        "From": "<sip:scscf.example.org>;tag=core", "To": f"<{core.user}>", "Expires": expires,
        "Contact": f"<sip:{core.host}:{core.port}>"})


def test_register_binds_until_the_user_logs_off(phones):
    ann = phones("ann", register=False)
    assert not is_bound(ann)
    response = ann.register(expires=120)
    assert (response["Expires"], response["Contact"]) == ("120", f"<{ann.contact}>;expires=120")
    assert is_bound(ann)
    assert ann.register(expires=0)["Contact"] is None
    assert not is_bound(ann)


def test_a_user_outside_the_directory_is_refused(phones):
    assert phones("nobody", register=False).register(check=False).outcome == (403, 101)


def test_a_registration_expires_with_its_affiliations(phones):
    roll = phones("boss").subscribe(request_uri="engine")
    ann = phones("ann", "engine")
    expect_status(roll, {"ann": {ann.client_id: "affiliated"}})
    roll.phone.inbox.clear()
    ann.register(expires=1)
    expect_status(roll, {})
    assert not is_bound(ann)


def test_registering_again_keeps_affiliations_and_calls(phones):
    ann, bob = phones("ann", "engine"), phones("bob")
    talker, listener = accepted(ann.call("chat")), accepted(bob.call("chat"))
    ann.register()
    assert groups_of(ann) == {"engine", "chat"}
    assert_audible(talker, listener)


def test_a_wildcard_logs_every_device_off(phones):
    first, second = phones("ann"), phones("ann")
    first.request("REGISTER", headers={"To": f"<{first.user}>", "Contact": "*", "Expires": 0})
    assert not is_bound(first) and not is_bound(second)


def test_a_radio_with_a_new_address_is_known_by_its_instance(phones):
    before, after = (phones("ann", register=False) for _ in range(2))
    for phone in before, after:
        response = phone.request("REGISTER", headers={
            "To": f"<{phone.user}>", "Contact": f'<{phone.contact}>;+sip.instance="<urn:uuid:1>"'})
        assert response["Contact"] == f"<{phone.contact}>;expires=3600"
    after.request("REGISTER", headers={"To": f"<{after.user}>", "Contact": "*", "Expires": 0})


def test_stale_bindings_do_not_lock_a_radio_out(phones):
    ann = phones("ann", register=False)
    for port in range(6000, 6034):
        response = ann.request("REGISTER", headers={"To": f"<{ann.user}>",
                                                    "Contact": f"<sip:ann@{ann.host}:{port}>"})
    assert sorted(map(int, re.findall(r":(\d+)>", response.text))) == list(range(6002, 6034))
    ann.request("REGISTER", headers={"To": f"<{ann.user}>", "Contact": "*", "Expires": 0})


def test_devices_are_limited(phones):
    first, _ = phones("max"), phones("max")
    third = phones("max", register=False)
    assert third.register(check=False).outcome == (486, 164)
    first.register(expires=0)
    assert third.register(token=token("max")).info.multiple_devices is True


@pytest.mark.parametrize("with_response", [False, True])
def test_third_party_register_reaches_the_user_through_the_core(phones, with_response):
    core = phones("sip:+15550100@ims.example.org", register=False, auto_answer=True)
    info = bodies.info(token=token("eve"), client_id=core.client_id)
    response = register_for(core, info, bodies.settings(core.client_id),
                            with_response=with_response)
    assert (response.status, response["Expires"]) == (200, "600")

    talker = accepted(phones("ann", "ladder").call("ladder", session="prearranged"))
    leg = core.incoming().joined()
    assert (leg.invite.uri, leg.invite.info.request_uri) == (core.user, uri("eve"))
    assert leg.invite["Route"] == f"<sip:{core.host}:{core.port};lr>"
    assert_audible(talker, leg)


def test_third_party_register_refreshes_and_logs_off(phones):
    core = phones("sip:+15550101@ims.example.org", register=False)
    info = bodies.info(token=token("eve"), client_id=core.client_id)
    assert register_for(core, info).status == register_for(core).status == 200
    assert fetch(core) == {core.client_id: {"ladder": "affiliated"}}
    assert register_for(core, tags="").status == 200
    assert not is_bound(core)

    register_for(core, info)
    core.request("REGISTER", headers={"From": "<sip:scscf.example.org>;tag=core", "Expires": 0,
                                      "To": f"<{core.user}>"})
    assert not is_bound(core)


def test_third_party_register_with_a_bad_token_is_refused(phones):
    core = phones("sip:+15550102@ims.example.org", register=False)
    assert register_for(core, bodies.info(token=token("eve", "wrong"))).outcome == (403, 101)
    assert not is_bound(core)


def test_publish_authorises_by_token_and_logs_off(phones):
    handset = phones("sip:+15550103@ims.example.org", register=False)
    assert publish_settings(handset).outcome == (404, 141)
    assert publish_settings(handset, token=token("nobody")).outcome == (403, 101)
    response = publish_settings(handset, token=token("eve"), request_uri="ann")
    assert (response.status, response["Expires"]) == (200, "4294967295")
    assert groups_of(handset) == {"ladder"}

    def withdraw(tag):
        return handset.publish(event="poc-settings", headers={"Expires": 0, "SIP-If-Match": tag})

    assert withdraw("unknown").status == 412
    assert withdraw(response["SIP-ETag"]).status == 200
    assert not is_bound(handset)


@pytest.mark.parametrize("mode, header", [("automatic", "Auto"), ("manual", "Manual")])
def test_settings_choose_the_answer_mode(phones, mode, header):
    bob = phones("bob", "engine", auto_answer=True)
    assert publish_settings(bob, mode, request_uri="bob").status == 200
    talker = accepted(phones("ann", "engine").call("engine", session="prearranged"))
    leg = bob.incoming().joined()
    assert leg.invite["Answer-Mode"] == header
    assert_audible(talker, leg)


def test_group_calls_reach_every_device_and_private_calls_the_designated_one(phones):
    desk = phones("two", "engine", client_id="desk", auto_answer=True)
    portable = phones("two", "engine", auto_answer=True)
    ann = phones("ann", "engine")
    talker = accepted(ann.call("engine", session="prearranged"))
    assert_audible(talker, desk.incoming().joined(), portable.incoming().joined())
    talker.bye()

    talker = accepted(ann.call(None, bodies.recipients("two"), session="private"))
    assert_audible(talker, desk.incoming().joined())
    assert not portable.received("INVITE")


def test_a_publication_is_the_whole_set_of_affiliations(phones):
    ann = phones("ann")
    status = ann.subscribe(request_uri="ann")
    expect_status(status, {ann.client_id: {}})
    ann.affiliate("engine", "ladder", p_id="first")
    notify = expect_status(status,
                           {ann.client_id: {"engine": "affiliated", "ladder": "affiliated"}})
    assert notify.xml(bodies.PIDF).findtext("p-id") == "first"
    ann.affiliate("rescue")
    expect_status(status, {ann.client_id: {"rescue": "affiliated"}})


def test_a_refused_affiliation_shows_in_the_status(phones):
    stranger, ann, limited = phones("stranger"), phones("ann"), phones("max")
    assert stranger.affiliate("engine").status == 200
    ann.affiliate("closed", "no-such-group", "engine")
    limited.affiliate("engine", "ladder", "rescue")
    assert groups_of(stranger) == set()
    assert groups_of(ann) == {"engine"}
    assert groups_of(limited) == {"engine", "ladder"}


def test_affiliation_needs_a_binding(phones):
    ann = phones("ann", register=False)
    assert ann.affiliate("engine").outcome == ann.subscribe().response.outcome == (404, 141)


def test_withdrawing_ends_the_affiliations_of_one_device(phones):
    first, second = phones("ann", "engine"), phones("ann")
    tag = second.affiliate("ladder")["SIP-ETag"]
    refreshed = second.publish(headers={"SIP-If-Match": tag})["SIP-ETag"]
    assert groups_of(second) == {"ladder"}
    assert second.publish(headers={"SIP-If-Match": tag, "Expires": 0}).status == 412
    assert second.publish(headers={"SIP-If-Match": refreshed, "Expires": 0}).status == 200
    assert fetch(first) == {first.client_id: {"engine": "affiliated"}, second.client_id: {}}


def test_affiliation_is_implicit_by_profile_chat_and_alert(phones):
    assert groups_of(phones("eve")) == {"ladder"}
    ann = phones("ann")
    accepted(ann.call("chat"))
    assert ann.message(request_uri="rescue", alert=True).status == 200
    assert groups_of(ann) == {"chat", "rescue"}
    assert ann.message(request_uri="rescue", alert=False).status == 200


def test_an_implicit_affiliation_obeys_the_limit(phones):
    limited = phones("max", "engine", "ladder")
    assert limited.call("chat").response.outcome == (486, 102)
    assert groups_of(limited) == {"engine", "ladder"}


def test_the_life_of_a_member(phones):
    """Member, affiliated, in a call, and affiliated again when the call ends."""
    ann, bob = phones("ann"), phones("bob", "engine", auto_answer=True)
    assert ann.call("engine", session="prearranged").response.outcome == (403, 120)
    ann.affiliate("engine")
    talker = accepted(ann.call("engine", session="prearranged"))
    leg = bob.incoming().joined()
    assert_audible(talker, leg)
    assert_audible(leg, talker)
    talker.bye()
    leg.expect("BYE")
    assert groups_of(ann) == groups_of(bob) == {"engine"}


def test_only_a_dispatcher_manages_the_affiliations_of_others(phones):
    boss, ann, bob = phones("boss"), phones("ann"), phones("bob")
    wish = bodies.info(request_uri="bob"), bodies.affiliations("bob", bob.client_id, ["engine"])
    assert ann.publish(*wish).status == ann.subscribe(request_uri="bob").response.status == 403
    assert groups_of(bob) == set()
    assert boss.publish(*wish).status == 200
    assert fetch(boss, "bob") == {bob.client_id: {"engine": "affiliated"}}


def test_members_see_who_is_affiliated_to_their_group(phones):
    ann, _ = phones("ann", "engine"), phones("quiet", "engine")
    assert fetch(phones("bob"), "engine") == {"ann": {ann.client_id: "affiliated"}}
    for user in "stranger", "curious":
        assert phones(user).subscribe(request_uri="engine").response.status == 403


def test_a_subscription_ends_with_its_device(phones):
    ann = phones("ann")
    status = ann.subscribe()
    assert listed(status.expect("NOTIFY")) == {ann.client_id: {}}
    ann.register(expires=0)
    status.expect("NOTIFY", lambda each: each["Subscription-State"].startswith("terminated"))
