# SPDX-License-Identifier: BSD-3-Clause
"""The system's libsrtp2 with its own ciphers, in the test's process: the judge of our SRTP."""

import base64
import ctypes
import functools
import secrets
from dataclasses import dataclass

from support import api

GCM_128, GCM_256, CM_128 = "AEAD_AES_128_GCM", "AEAD_AES_256_GCM", "AES_CM_128_HMAC_SHA1_80"
# The lengths of key and salt, and the function that fills in the policy.
SUITES = {GCM_128: (16, 12, "srtp_crypto_policy_set_aes_gcm_128_16_auth"),
          GCM_256: (32, 12, "srtp_crypto_policy_set_aes_gcm_256_16_auth"),
          CM_128: (16, 14, "srtp_crypto_policy_set_rtp_default")}
ANY_INBOUND, ANY_OUTBOUND = 2, 3
TRAILER_ROOM = 160


class MasterKey(ctypes.Structure):
    _fields_ = [("key", ctypes.c_char_p), ("mki", ctypes.c_char_p), ("mki_size", ctypes.c_uint)]


class Policy(ctypes.Structure):
    _fields_ = [("ssrc_type", ctypes.c_int), ("ssrc", ctypes.c_uint),
                ("rtp", ctypes.c_int * 6), ("rtcp", ctypes.c_int * 6), ("key", ctypes.c_char_p),
                ("keys", ctypes.POINTER(ctypes.POINTER(MasterKey))), ("key_count", ctypes.c_ulong),
                ("ekt", ctypes.c_void_p), ("window_size", ctypes.c_ulong),
                ("allow_repeat_tx", ctypes.c_int), ("extensions", ctypes.c_void_p),
                ("extension_count", ctypes.c_int), ("next", ctypes.c_void_p)]


@functools.cache
def library():
    loaded = ctypes.CDLL("libsrtp2.so.1")
    assert loaded.srtp_init() == 0
    return loaded


class Rejected(Exception):
    """With libsrtp2's status."""


@dataclass(frozen=True)
class Key:
    suite: str
    master: bytes  # the key, then the salt
    mki: bytes = b""

    @classmethod
    def new(cls, suite=GCM_128, mki=b""):
        return cls(suite, secrets.token_bytes(sum(SUITES[suite][:2])), mki)

    @classmethod
    def parse(cls, line):
        """Reads an a=crypto line that has no MKI."""
        _, suite, inline = line.split()
        return cls(suite, base64.b64decode(inline.removeprefix("inline:")))

    def __str__(self):
        """As in the directory, and in a=crypto after the tag."""
        mki = f"|{int.from_bytes(self.mki)}:{len(self.mki)}" if self.mki else ""
        return f"{self.suite} inline:{base64.b64encode(self.master).decode()}{mki}"

    def command(self, owner, use):
        length = SUITES[self.suite][0]
        return api.Key(owner=owner, use=use, suite=list(SUITES).index(self.suite), mki=self.mki,
                       key=self.master[:length], salt=self.master[length:])


class Session:
    """One direction under one key. A receiver refuses an index that it has seen before."""

    def __init__(self, key, direction):
        self.key, self.handle = key, ctypes.c_void_p()
        policy = Policy(ssrc_type=direction, window_size=1024)
        for part in policy.rtp, policy.rtcp:
            getattr(library(), SUITES[key.suite][2])(part)
        master = MasterKey(key.master, key.mki, len(key.mki))
        policy.keys, policy.key_count = ctypes.pointer(ctypes.pointer(master)), 1
        assert library().srtp_create(ctypes.byref(self.handle), ctypes.byref(policy)) == 0

    def __del__(self):
        library().srtp_dealloc(self.handle)

    def run(self, function, packet):
        buffer = ctypes.create_string_buffer(packet, len(packet) + TRAILER_ROOM)
        length = ctypes.c_int(len(packet))
        status = function(self.handle, buffer, ctypes.byref(length), bool(self.key.mki), 0)
        if status != 0:
            raise Rejected(status)
        return buffer.raw[:length.value]


class Sender(Session):
    def __init__(self, key):
        super().__init__(key, ANY_OUTBOUND)

    def rtp(self, packet):
        return self.run(library().srtp_protect_mki, packet)

    def rtcp(self, packet):
        return self.run(library().srtp_protect_rtcp_mki, packet)


class Receiver(Session):
    def __init__(self, key):
        super().__init__(key, ANY_INBOUND)

    def rtp(self, packet):
        return self.run(library().srtp_unprotect_mki, packet)

    def rtcp(self, packet):
        return self.run(library().srtp_unprotect_rtcp_mki, packet)


class ProtectedSocket:
    """Stands in for a UDP socket, and protects all that passes. `kind` is "rtp" or "rtcp"."""

    def __init__(self, raw, kind, sending, receiving):
        self.raw, self.kind = raw, kind
        self.sender, self.receiver = Sender(sending), Receiver(receiving)

    def __getattr__(self, name):
        return getattr(self.raw, name)

    def seal(self, packet):
        return getattr(self.sender, self.kind)(packet)

    def sendto(self, packet, address):
        self.raw.sendto(self.seal(packet), address)

    def recv(self, size):
        return getattr(self.receiver, self.kind)(self.raw.recv(size))
