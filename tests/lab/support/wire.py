# SPDX-License-Identifier: BSD-3-Clause
"""RTP and TS 24.380 on the wire, written apart from the C codecs, and a radio of bare sockets."""

import contextlib
import enum
import select
import socket
import struct
import time
from typing import NamedTuple

from support import api

TIMEOUT = 20.0
DATAPLANE = {socket.AF_INET: "198.18.0.3", socket.AF_INET6: "2001:2::3"}
LOCAL_PORT = 20000
CELLS = ("001-01-0000001", "001-01-0000002", "001-01-0000003")
SPEECH = bytes(range(61))
NOT_QUEUED = 254


class Type(enum.IntEnum):
    REQUEST = 0
    GRANTED = 1
    TAKEN = 2
    DENY = 3
    RELEASE = 4
    IDLE = 5
    REVOKE = 6
    REVOKE_REQUEST = 7
    POSITION_REQUEST = 8
    POSITION_INFO = 9
    ACK = 10
    FLOW_CONTROL = 11
    QUEUED_REQUESTS = 14
    RELEASE_MULTI = 15


class Indicator(enum.IntFlag):
    NORMAL = 0x8000
    BROADCAST = 0x4000
    SYSTEM = 0x2000
    EMERGENCY = 0x1000
    IMMINENT_PERIL = 0x0800
    QUEUEING = 0x0400
    DUAL = 0x0200
    TEMPORARY_GROUP = 0x0100
    MULTI = 0x0080


def packed(layout):
    def decode(value):
        parts = struct.unpack_from(layout, value)
        return parts[0] if len(parts) == 1 else parts

    return lambda v: struct.pack(layout, *(v if isinstance(v, tuple) else (v,))), decode


def decode_texts(value):
    texts, rest = [], value[1:]
    for _ in range(value[0]):
        texts.append(rest[1:1 + rest[0]].decode())
        rest = rest[1 + rest[0]:]
    return texts


# Each coding is a pair of functions: to octets, and from them.
U8, U16, OCTETS, TEXT = packed("!Bx"), packed("!H"), (bytes, bytes), (str.encode, bytes.decode)
TEXTS = (lambda texts: bytes([len(texts)]) + b"".join(bytes([len(t)]) + t.encode() for t in texts),
         decode_texts)
SSRCS = (lambda ssrcs: struct.pack(f"!Bx{len(ssrcs)}I", len(ssrcs), *ssrcs),
         lambda value: list(struct.unpack(f"!xx{value[0]}I", value)))

# In the order of their IDs. queue_info is (position, priority).
FIELDS = {
    "priority": U8, "duration": U16, "cause": U16, "queue_info": packed("!BB"),
    "granted_party": TEXT, "permission": U16, "user": TEXT, "queue_size": U16, "sequence": U16,
    "queued_user": TEXT, "source": U16, "track": OCTETS, "acked_type": U8, "indicator": U16,
    "audio_ssrc": packed("!Ixx"), "granted_users": TEXTS, "ssrcs": SSRCS, "alias": TEXT,
    "aliases": TEXTS, "location": OCTETS, "locations": OCTETS, "purpose": U16,
    "queued_users": TEXTS, "result": U16, "flow": U16, "revoked_user": TEXT,
}
NAMES = list(FIELDS)


class App(NamedTuple):
    """An RTCP APP message of any name (MCPT, MCPC, MCMC), with its fields as (ID, octets)."""

    name: bytes
    subtype: int
    ssrc: int
    fields: list

    def __bytes__(self):
        body = b""
        for number, value in self.fields:
            body += struct.pack("!BH" if number >= 192 else "!BB", number, len(value)) + value
            body += bytes(-len(body) % 4)
        return struct.pack("!BBHI4s", 0x80 | self.subtype, 204, 2 + len(body) // 4, self.ssrc,
                           self.name) + body

    @classmethod
    def decode(cls, data):
        first, kind, words, ssrc, name = struct.unpack_from("!BBHI4s", data)
        assert (first & 0xe0, kind, 4 * words + 4) == (0x80, 204, len(data)), data.hex()
        fields, at = [], 12
        while at < len(data):
            start = at + (3 if data[at] >= 192 else 2)
            end = start + int.from_bytes(data[at + 1:start])
            fields.append((data[at], data[start:end]))
            at = end + -end % 4
            assert at <= len(data) and not any(data[end:at]), data.hex()
        return cls(name, first & 0x1f, ssrc, fields)


class Floor:
    """A floor message. Each field is an attribute, which is None if the field is absent."""

    def __init__(self, kind, ssrc=0, ack=False, **fields):
        self.type, self.ssrc, self.ack, self.fields = Type(kind), ssrc, ack, fields

    def __getattr__(self, name):
        if name not in FIELDS:
            raise AttributeError(name)
        return self.fields.get(name)

    def __repr__(self):
        return f"{self.type.name}{'+ack' * self.ack}{self.fields}"

    def __bytes__(self):
        fields = [(NAMES.index(k), FIELDS[k][0](v)) for k, v in self.fields.items()]
        return bytes(App(b"MCPT", self.type | 0x10 * self.ack, self.ssrc, fields))

    @classmethod
    def decode(cls, data):
        app = App.decode(data)
        assert app.name == b"MCPT", app
        return cls(app.subtype & 0xf, app.ssrc, app.subtype > 0xf,
                   **{NAMES[n]: FIELDS[NAMES[n]][1](value) for n, value in app.fields})

    def matches(self, kind, **values):
        return self.type == kind and all(getattr(self, k) == v for k, v in values.items())


def track(*references, queueing=True):
    """The value of Track Info."""
    return struct.pack(f"!BB8s{len(references)}I", queueing, 7, b"unknown", *references)


def rtp(ssrc, sequence, payload=SPEECH, *, flags=0, payload_type=96):
    """An RTP packet. `flags` are the low bits of its first octet: padding, extension and CSRCs."""
    return struct.pack("!BBHII", 0x80 | flags, payload_type, sequence & 0xffff,
                       320 * sequence & 0xffffffff, ssrc) + payload


def drain(bound):
    """The datagrams that have arrived at a socket."""
    found = []
    while select.select([bound], [], [], 0)[0]:
        found.append(bound.recv(4096))
    return found


class Radio:
    """Participant `number`, with that SSRC, at 198.18.1.<number> or `address`, on free ports.

    `server` is the dataplane's RTP endpoint, and `heard` every floor datagram that was read.
    """

    def __init__(self, number, address=None, local_port=LOCAL_PORT):
        self.number = self.ssrc = number
        self.user = f"sip:radio{number}@example.org"
        self.address = address or f"198.18.1.{number}"
        self.family = socket.AF_INET6 if ":" in self.address else socket.AF_INET
        self.server = (DATAPLANE[self.family], local_port)
        self.media, self.floor = self.bind(), self.bind()
        self.sequence = 0
        self.heard = []

    def bind(self, port=0):
        """Another socket at this radio's address."""
        bound = socket.socket(self.family, socket.SOCK_DGRAM)
        bound.bind((self.address, port))
        bound.settimeout(TIMEOUT)
        return bound

    def close(self):
        self.media.close()
        self.floor.close()

    def participant(self, **changes):
        """Its command for call 1. Odd and even numbers are on different workers."""
        return api.Participant(**{
            "id": self.number, "call": 1, "cell": api.cell(CELLS[(self.number - 1) % 2]),
            "media": self.media.getsockname()[:2], "floor": self.floor.getsockname()[:2],
            "flags": api.ParticipantFlag.QUEUEING, "local_port": self.server[1], "priority": 1,
            "identity": self.user} | changes)

    def send_floor(self, data):
        self.floor.sendto(bytes(data), (self.server[0], self.server[1] + 2))

    def send(self, kind, **fields):
        self.send_floor(Floor(kind, self.ssrc, **fields))

    def press(self, **fields):
        self.send(Type.REQUEST, **fields)

    def release(self, **fields):
        self.send(Type.RELEASE, **fields)

    def receive(self):
        self.heard.append(self.floor.recv(4096))
        return Floor.decode(self.heard[-1])

    def expect(self, kind, **values):
        """The very next floor message, which must be this one."""
        message = self.receive()
        assert message.matches(kind, **values), f"{self.user}: {message}, not {kind.name}{values}"
        return message

    def wait(self, kind, **values):
        """Skips floor messages until this one."""
        deadline, skipped = time.monotonic() + TIMEOUT, []
        with contextlib.suppress(TimeoutError):
            while time.monotonic() < deadline:
                skipped.append(self.receive())
                if skipped[-1].matches(kind, **values):
                    return skipped[-1]
        raise AssertionError(f"{self.user}: no {kind.name}{values} among {skipped[-10:]}")

    def take_floor(self, **fields):
        self.press(**fields)
        return self.wait(Type.GRANTED)

    def sync(self):
        """A round trip, for a radio that is not queued. Returns the messages that came first."""
        self.send(Type.POSITION_REQUEST)
        before = []
        while not (message := self.receive()).matches(Type.POSITION_INFO,
                                                      queue_info=(NOT_QUEUED, 0)):
            before.append(message)
        return before

    def send_voice(self, payload=SPEECH, **options):
        self.sequence += 1
        packet = rtp(self.ssrc, self.sequence, payload, **options)
        self.media.sendto(packet, self.server)
        return packet

    def talk(self, *listeners, packets=3):
        """Sends voice, which must be the next that each listener gets, unchanged."""
        for _ in range(packets):
            packet = self.send_voice()
            for listener in listeners:
                assert listener.media.recv(4096) == packet, listener.user


@contextlib.contextmanager
def radios(count, first=1):
    with contextlib.ExitStack() as stack:
        yield [stack.enter_context(contextlib.closing(Radio(number)))
               for number in range(first, first + count)]
