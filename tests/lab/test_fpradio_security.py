# SPDX-License-Identifier: BSD-3-Clause
"""fpradio proves who it is, checks the server, and protects voice and floor control."""

import base64
import hashlib
import hmac
import json
import secrets
import time
from pathlib import Path

import pytest

from conftest import checked
from fplab.options import Options
from fplab.server import CELLS
from support.pki import Authority
from support.radio import Radios, uri

SUITES = ["AEAD_AES_128_GCM", "AEAD_AES_256_GCM", "AES_CM_128_HMAC_SHA1_80"]
TOKEN_KEY = secrets.token_hex(32)
TMGI = "00000100f110"
BRIEF = "for=60ms"


def new_key():
    return f"AEAD_AES_128_GCM inline:{base64.b64encode(secrets.token_bytes(28)).decode()}"


DIRECTORY_KEY, BEARER_KEY = new_key(), new_key()


@pytest.fixture(scope="module")
def authority(tmp_path_factory):
    return Authority(tmp_path_factory.mktemp("pki"))


@pytest.fixture(scope="module")
def lab(authority):
    users = [{"id": uri("unit1"), "password": "first"},
             {"id": uri("unit2"),
              "digest-sha256": hashlib.sha256(b"unit2:example.org:second").hexdigest()},
             {"id": uri("unit3")}]
    groups = {"clear": {}, "sealed": {"protection": "end-to-end"},
              "hops": {"protection": "hop-by-hop", "protect-floor": True},
              "keyed": {"protection": "hop-by-hop", "protect-floor": True, "key": DIRECTORY_KEY},
              "called": {"protection": "hop-by-hop", "protect-floor": True, "type": "prearranged"}}
    directory = {"users": users, "bearers": [{"tmgi": TMGI, "key": BEARER_KEY}],
                 "groups": [{"id": uri(name), "type": "chat", **settings,
                             "members": [user["id"] for user in users]}
                            for name, settings in groups.items()]}
    tokens = {"issuer": "idms", "audience": "mcptt", "algorithm": "HS256",
              "key-file": authority.write(TOKEN_KEY.encode())}
    control = {"sip": {"listen-tls": ["198.18.0.2:5061"], "tls": authority.issue("example.org")},
               "auth": {"tokens": tokens, "trusted-certificates": ["core.example.org"]}}
    bearer = {"id": 1, "tmgi": TMGI, "group": "239.18.0.1:6000", "cells": [CELLS[0]],
              "start-listeners": 1, "secure-floor": True}
    with checked(Options(directory=directory, control_config=control,
                         dataplane_config={"bearers": [bearer]})) as started:
        yield started


@pytest.fixture
def radios(lab):
    with Radios() as started:
        yield started


def token_for(user, key=TOKEN_KEY):
    def encode(data):
        return base64.urlsafe_b64encode(data).rstrip(b"=")

    claims = {"iss": "idms", "aud": "mcptt", "exp": int(time.time()) + 600, "mcptt_id": uri(user)}
    signed = b".".join(encode(json.dumps(part).encode()) for part in ({"alg": "HS256"}, claims))
    return (signed + b"." + encode(hmac.digest(key.encode(), signed, "sha256"))).decode()


def test_digests_and_a_token_admit_radios_on_the_untrusted_network(radios):
    radios.do("radio unit1 password=first", "radio unit2 password=second",
              f"radio unit3 token={token_for('unit3')}", "*: join clear")
    assert all(each["address"].startswith("198.18.2.")
               for each in radios.events.of(None, "registered"))
    radios.speak("unit1", "unit2", "unit3", options=BRIEF)


def test_wrong_credentials_are_refused_and_not_shown(radios):
    forged = token_for("unit3", "another key")
    assert radios.refusal("radio unit1 password=mistaken")["status"] == 403
    assert radios.refusal(f"radio unit3 token={forged}")["status"] == 403
    assert radios.refusal("radio unit2 address=198.18.2.9")["status"] == 401
    assert "media-key=" in radios.refusal("radio other media-key=mistaken")["cause"]
    assert not any(secret in json.dumps(radios.events) for secret in ("mistaken", forged))


def test_tls_carries_sdes_keys(radios, authority):
    own = authority.issue("core.example.org")
    both = authority.write(Path(own["certificate"]).read_bytes() + Path(own["key"]).read_bytes())
    tls = f"transport=tls ca={authority.file} sdes={SUITES[0]} address=198.18.2.0/24"
    radios.do(f"radio unit1 {tls} password=first", f"radio unit3 {tls} certificate={both}",
              "*: join hops", "*: wait joined protected=true")
    radios.speak("unit1", "unit3", options=BRIEF)


def test_a_server_that_cannot_prove_its_name_is_not_believed(radios, authority, tmp_path):
    for radio, options in (("unit1", f"ca={Authority(tmp_path).file}"),
                           ("unit2", f"ca={authority.file} service=mcptt@example.net")):
        assert radios.refusal(f"radio {radio} transport=tls {options}")["status"] == 503
    radios.do(f"radio unit3 transport=tls ca={authority.file}")


def test_each_leg_has_its_own_suite_and_can_change_keys_in_mid_burst(radios):
    radios.do(*(f"radio unit{number} sdes={suite}" for number, suite in enumerate(SUITES, 1)),
              "*: join hops", "unit1: press", "unit2,unit3: wait hearing", "*: rekey",
              "sleep 100ms", "unit1: release", "unit2,unit3: wait heard")
    assert radios.events.heard_all("unit2", "unit1") and radios.events.heard_all("unit3", "unit1")
    radios.speak("unit3", "unit1", "unit2", options=BRIEF)


def test_an_invited_radio_takes_the_servers_keys(radios):
    radios.do(f"radio unit1 sdes={SUITES[0]}", "radio unit2", "*: affiliate called",
              "unit1: call called", "unit2: wait joined protected=true")
    radios.speak("unit2", "unit1", options=BRIEF)


def test_keys_from_the_directory(radios):
    radios.do(f'radio unit1,unit2 media-key="{DIRECTORY_KEY}" floor-key="{DIRECTORY_KEY}"',
              "*: join keyed", "radio unit3")
    radios.speak("unit1", "unit2", options=BRIEF)
    assert radios.refusal("unit3: join keyed")["status"] == 488


def test_end_to_end_voice_reaches_only_those_with_the_key_even_on_a_bearer(radios):
    key = f'media-key="{new_key()}"'
    radios.do(f"radio unit1 {key}", f'radio unit2 {key} cell={CELLS[0]} bearer-key="{BEARER_KEY}"',
              f'radio unit3 media-key="{new_key()}"', "unit2: wait listening", "*: join sealed")
    since = radios.speak("unit1", "unit2", options="for=1s")
    assert since.of("unit2", "heard")[0]["by_bearer"] > 0
    assert since.of("unit3", "taken") and not since.of("unit3", "hearing")
