# SPDX-License-Identifier: BSD-3-Clause
"""Who gets in: digests, tokens, listed cores, TLS, and where an SDP may have media sent."""

import hashlib
import shutil
import signal
import socket
import ssl
import subprocess
import time
from pathlib import Path

import jwt
import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import ec

from fplab.lab import Lab
from fplab.options import Options
from fplab.system import wait_for
from support import pki
from support import sip_bodies as bodies
from support.sip import DENY, Phone, bound_socket

PASSWORD = "correct horse"
DISPATCH = "sip:dispatch@example.org"
METHODS = ["REGISTER", "INVITE", "PUBLISH", "SUBSCRIBE", "MESSAGE", "OPTIONS", "REFER", "INFO",
           "UPDATE", "BYE"]
ISSUER_KEY = ec.generate_private_key(ec.SECP256R1())
ISSUER_PEM = ISSUER_KEY.public_key().public_bytes(serialization.Encoding.PEM,
                                                  serialization.PublicFormat.SubjectPublicKeyInfo)
NONCE_LIFETIME = 3
outside = (f"198.18.2.{host}" for host in range(1, 250))


def stored(algorithm, name):
    return hashlib.new(algorithm, f"{name}:example.org:{PASSWORD}".encode()).hexdigest()


DIRECTORY = {
    "users": [{"id": bodies.uri("visitor"), "password": PASSWORD},
              {"id": bodies.uri("md5"), "digest-md5": stored("md5", "md5")},
              {"id": bodies.uri("sha"), "digest-sha256": stored("sha256", "sha")},
              {"id": DISPATCH, "password": "another", "priority": 9}],
    "groups": [{"id": bodies.uri("fire"), "type": "chat",
                "members": [bodies.uri("visitor"), DISPATCH]}],
}


class GuardedLab(Lab):
    def populate(self):
        self.authority = pki.Authority(self.path)
        self.tls = self.authority.issue("example.org")
        self.options.control_config = {
            "sip": {"listen-tls": ["198.18.0.2:5061"], "tls": self.tls},
            "auth": {"trusted-certificates": ["core.example.org"],
                     "digest": {"max-failures": 3, "nonce-lifetime": f"{NONCE_LIFETIME}s"},
                     "tokens": {"issuer": "idms", "audience": "floorplane", "algorithm": "ES256",
                                "key-file": self.authority.write(ISSUER_PEM)}}}
        super().populate()


LAB = GuardedLab(Options(workers=1, directory=DIRECTORY, log_level="debug"))
pytestmark = pytest.mark.usefixtures("lab")


def outsider(user="visitor", **options):
    return Phone(user, next(outside), **options)


def token(user="visitor", key=ISSUER_KEY, algorithm="ES256", **changes):
    claims = {"iss": "idms", "aud": "floorplane", "exp": int(time.time()) + 600,
              "mcptt_id": bodies.uri(user), **changes}
    return jwt.encode({name: value for name, value in claims.items() if value}, key, algorithm)


def status_with(phone, authorization, method="OPTIONS"):
    return phone.start(method, headers={"Authorization": authorization}).wait()


def fresh_credentials(phone):
    challenge = phone.start("OPTIONS").wait()["WWW-Authenticate"]
    return phone.digest(challenge, "OPTIONS", phone.service)


@pytest.mark.parametrize("method", METHODS)
def test_claiming_the_dispatchers_identity_is_refused(method):
    claim = {"P-Asserted-Identity": f"<{DISPATCH}>", "Event": "presence",
             "Floorplane-Source": "198.18.1.1:5060"}
    with Phone("dispatch") as real:
        real.register()
        with outsider("dispatch") as liar:
            assert liar.request(method, headers=claim).status == 401
            assert status_with(liar, f"Bearer {token()}", method).outcome == (403, 101)
            liar.password = PASSWORD
            assert liar.request(method, headers=claim).outcome == (403, 101)
        with outsider(password=PASSWORD) as member:
            assert member.request(method, headers=claim).outcome == (403, 101)
        assert real.affiliate("fire").status == 200
        real.register(expires=0)


def test_a_user_cannot_register_another():
    with outsider(password=PASSWORD) as phone:
        assert phone.register(headers={"To": f"<{DISPATCH}>"}, check=False).outcome == (403, 101)


@pytest.mark.parametrize("user, algorithms", [("visitor", ["MD5", "SHA-256"]), ("md5", ["MD5"]),
                                              ("sha", ["SHA-256"])])
def test_digest_from_a_password_or_a_stored_hash(user, algorithms):
    with outsider(user, password=PASSWORD) as phone:
        challenges = phone.start("OPTIONS").wait().all("WWW-Authenticate")
        assert [each.split("algorithm=")[1].split(",")[0] for each in challenges] == algorithms
        for challenge in challenges:
            credentials = phone.digest(challenge, "OPTIONS", phone.service)
            assert status_with(phone, credentials).status == 200
        phone.register()
        phone.register(expires=0)


def test_an_unknown_user_looks_like_a_wrong_password():
    with outsider("nobody", password=PASSWORD) as phone:
        assert phone.request("OPTIONS").outcome == (403, 101)


def test_credentials_serve_once_from_one_address_for_one_method():
    with outsider(password=PASSWORD) as phone, outsider() as thief:
        credentials = fresh_credentials(phone)
        assert status_with(thief, credentials).status == 401
        assert status_with(phone, credentials, "MESSAGE").status == 403
        assert status_with(phone, credentials).status == 200
        assert status_with(phone, credentials).status == 401


def test_a_nonce_expires():
    with outsider(password=PASSWORD) as phone:
        credentials = fresh_credentials(phone)
        time.sleep(NONCE_LIFETIME + 0.1)
        assert "stale=true" in status_with(phone, credentials)["WWW-Authenticate"]


def test_guessing_locks_out_the_guesser_alone():
    with outsider(password="guess") as guesser, outsider(password=PASSWORD) as owner:
        assert [guesser.request("OPTIONS")["Retry-After"] for _ in range(4)] == [None] * 3 + ["60"]
        guesser.password = PASSWORD
        assert guesser.request("OPTIONS").status == 403
        assert owner.request("OPTIONS").status == 200


def test_a_token_admits_its_user():
    with outsider() as phone:
        assert status_with(phone, f"Bearer {token(aud=['other', 'floorplane'])}").status == 200
        phone.register(token=token())
        phone.register(expires=0, token=token())


BAD_TOKENS = {
    "expired": {"exp": 1000}, "endless": {"exp": None}, "early": {"nbf": 2**33},
    "issuer": {"iss": "other"}, "audience": {"aud": "other"}, "nameless": {"mcptt_id": None},
    "other key": {"key": ec.generate_private_key(ec.SECP256R1())},
    "unsigned": {"key": None, "algorithm": "none"},
    "other algorithm": {"key": "x" * 32, "algorithm": "HS256"},
}


@pytest.mark.parametrize("fault", BAD_TOKENS)
def test_a_bad_token_is_refused(fault):
    with outsider() as phone, Phone("visitor") as behind_core:
        bad = token(**BAD_TOKENS[fault])
        assert status_with(phone, f"Bearer {bad}").outcome == (403, 101)
        assert behind_core.register(token=bad, check=False).outcome == (403, 101)


def test_only_its_owner_speaks_in_a_dialog():
    with Phone("dispatch") as real, outsider(password=PASSWORD) as member:
        real.register()
        call = real.call("fire")
        for method in "BYE", "INVITE", "UPDATE", "INFO", "REFER", "MESSAGE":
            headers = {**call.headers(), "CSeq": f"{next(real.numbers)} {method}"}
            assert member.start(method, target=call.target, headers=headers).wait().status == 401
        assert call.bye().status == 200
        real.register(expires=0)


def offer(phone, address):
    return phone.new_call().start(bodies.sdp(address, 4000, 4002),
                                  bodies.info(session="chat", request_uri="fire")).finish()


@pytest.mark.parametrize("address, by_core", [
    ("198.18.1.251", 200), ("198.18.0.3", 488), ("198.18.0.2", 488), ("239.1.1.1", 488),
    ("127.0.0.1", 488), ("192.0.2.1", 488), ("ff02::1", 488)])
def test_where_media_may_go(address, by_core):
    with outsider(password=PASSWORD) as radio, Phone("dispatch") as console:
        for phone, status in (radio, 488), (console, by_core):
            phone.register()
            assert offer(phone, address).response.status == status
            phone.register(expires=0)


def test_a_later_offer_cannot_aim_at_a_third_party():
    with outsider(password=PASSWORD) as phone:
        phone.register()
        call = phone.call("fire")
        refusal = call.reinvite(bodies.sdp("198.18.2.251", 4000, 4002, version=2))
        assert refusal.status == 488 and "not the sender's" in refusal["Warning"]
        call.press(DENY)  # it is alone, and hears so at its first address
        phone.register(expires=0)


def test_tls_alone_proves_nobody(lab):
    with pki.TlsPhone("visitor", next(outside), lab.authority) as phone:
        assert phone.request("OPTIONS").status == 401
        phone.password = PASSWORD
        phone.register()
        assert phone.subscribe(request_uri=phone.user).expect("NOTIFY")["Via"].startswith(
            "SIP/2.0/TLS")
        phone.register(expires=0)


@pytest.mark.parametrize("name, status", [("core.example.org", 200), ("other.example.org", 401)])
def test_a_listed_certificate_makes_a_core(lab, name, status):
    with pki.TlsPhone("dispatch", next(outside), lab.authority,
                      lab.authority.issue(name)) as phone:
        assert phone.request("OPTIONS").status == status


def test_foreign_and_expired_certificates_end_the_handshake(lab, tmp_path):
    for credentials in (pki.Authority(tmp_path).issue("core.example.org"),
                        lab.authority.issue("core.example.org", -pki.DAY)):
        with pytest.raises((ssl.SSLError, ConnectionError)):
            with pki.connect(next(outside), lab.authority, credentials) as stream:
                stream.recv(1)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_tls_before_1_2_is_refused():
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    context.set_ciphers("ALL:@SECLEVEL=0")
    context.minimum_version = context.maximum_version = ssl.TLSVersion.TLSv1_1
    with context.wrap_socket(bound_socket(next(outside), socket.SOCK_STREAM)) as stream:
        with pytest.raises(ssl.SSLError, match="ALERT_PROTOCOL_VERSION"):
            stream.connect(pki.TLS_SERVER)


def test_connections_leave_no_memory_behind(lab):
    def resident_kib_after(connections):
        for _ in range(connections):
            pki.connect("198.18.2.250", lab.authority).close()
        status = Path(f"/proc/{lab.control.pid}/status").read_text()
        return int(status.partition("VmRSS:")[2].split()[0])

    before = resident_kib_after(20)
    assert resident_kib_after(100) - before < 1500


def test_a_new_certificate_needs_no_restart(lab):
    def serial():
        with pki.connect("198.18.2.250", lab.authority) as stream:
            return stream.getpeercert()["serialNumber"]

    before, renewed = serial(), lab.authority.issue("example.org")
    for part in "certificate", "key":
        shutil.copy(renewed[part], lab.tls[part])
    lab.control.kill(signal.SIGHUP, wait=False)
    wait_for(lambda: serial() != before, "the new certificate")


def test_check_names_a_key_that_does_not_fit(lab, tmp_path):
    other = lab.authority.issue("example.org")["key"]
    config = tmp_path / "control.yaml"
    config.write_text((lab.path / "control.yaml").read_text().replace(lab.tls["key"], other))
    done = subprocess.run(["floorplane-control", "--check", "--config", config], text=True,
                          capture_output=True)
    assert done.returncode == 1 and f"{other}: expected the certificate's key" in done.stderr


def test_no_secret_is_logged(lab):
    secret = token()
    with outsider(password=PASSWORD) as phone:
        phone.register(token=secret)
        phone.register(expires=0)
    log = lab.control.log()
    assert "visitor" in log
    assert not any(each in log for each in (PASSWORD, secret, stored("md5", "md5")))


def test_by_default_nobody_is_trusted(start_lab):
    start_lab(Options(workers=1, control_config={"auth": None}))
    with Phone("dispatch") as phone:
        assert phone.register(check=False).status == 401
