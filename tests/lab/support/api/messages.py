# SPDX-License-Identifier: BSD-3-Clause
"""The enumerations and messages of include/floorplane/, which says what each means.

Names lose their prefix. Text is str, an endpoint is (address, port) or None, timers are fields of
Call, and a length or count is filled in from what it counts.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum, IntFlag

from .layout import Endpoint, Message, endpoint, ids, integer, octets, text


class Rank(IntEnum):
    NORMAL = 0
    IMMINENT_PERIL = 1
    EMERGENCY = 2


class Delivery(IntEnum):
    UNICAST = 0
    BROADCAST = 1
    HELD = 2
    PAUSED = 3
    PREEMPTED = 4


class FloorMode(IntEnum):
    SINGLE = 0
    CUT_IN = 1
    DUAL = 2
    MULTI = 3
    NONE = 4
    RELAY = 5
    OPAQUE = 6


class CallFlag(IntFlag):
    QUEUEING = 1 << 0
    BROADCAST = 1 << 1
    SYSTEM = 1 << 2
    TEMPORARY_GROUP = 1 << 3
    ACKNOWLEDGED = 1 << 4
    OVERRIDE_GRACE = 1 << 5
    END_TO_END = 1 << 6
    MIXED_PROTECTION = 1 << 7
    UNICAST_ONLY = 1 << 8
    LOCAL_FILTER = 1 << 9


class ParticipantFlag(IntFlag):
    QUEUEING = 1 << 0
    RECEIVE_ONLY = 1 << 1
    ORIGINATOR = 1 << 2
    ANONYMOUS = 1 << 3
    HIDE_LOCATION = 1 << 4
    RELEASE_13 = 1 << 5
    HELD = 1 << 6
    SUPERVISOR = 1 << 7
    PARTNER = 1 << 8
    ARBITRATOR = 1 << 9
    SECURE_MEDIA = 1 << 10
    SECURE_FLOOR = 1 << 11
    IMPLICIT_REQUEST = 1 << 12


class Latching(IntEnum):
    NEVER = 0
    FIRST = 1
    FOLLOW = 2


class CellFlag(IntFlag):
    PINNED = 1 << 0


class BearerFlag(IntFlag):
    SECURE_FLOOR = 1 << 0


class Suite(IntEnum):
    AEAD_AES_128_GCM = 0
    AEAD_AES_256_GCM = 1
    AES_CM_128_HMAC_SHA1_80 = 2


class KeyUse(IntEnum):
    MEDIA_IN = 0
    MEDIA_OUT = 1
    FLOOR_IN = 2
    FLOOR_OUT = 3
    BEARER = 4


class DumpSubject(IntEnum):
    STATUS = 0
    CALLS = 1
    PARTICIPANTS = 2
    PARTICIPANT = 3
    CELLS = 4
    BEARERS = 5
    FLOOR = 6
    COUNTERS = 7


class Topic(IntFlag):
    FLOOR = 1 << 0
    CALLS = 1 << 1
    DELIVERY = 1 << 2
    RECEIVED = 1 << 3


class Scope(IntEnum):
    PROCESS = 0
    WORKER = 1
    PORT = 2


class FloorChange(IntEnum):
    GRANTED = 1
    DENIED = 2
    QUEUED = 3
    DEQUEUED = 4
    REVOKED = 5
    ENDED = 6
    IDLE = 7
    INACTIVE = 8


class BurstEnd(IntEnum):
    RELEASED = 1
    SILENT = 2
    TOO_LONG = 3
    PREEMPTED = 4
    REVOKED = 5
    LEFT = 6


class CallChange(IntEnum):
    STARTED = 1
    ENDED = 2
    JOINED = 3
    LEFT = 4
    RANK_CHANGED = 5
    MAPPED = 6
    UNMAPPED = 7


@dataclass
class Call(Message, number=1):
    id: int = integer(64)
    flags: int = integer(32)
    mode: int = integer(8)
    rank: int = integer(8)
    priority: int = integer(8)
    override_priority: int = integer(8)
    max_talkers: int = integer(16)
    queue_limit: int = integer(16)
    t1_ms: int = integer(32, skip=4)
    t2_ms: int = integer(32)
    t3_ms: int = integer(32)
    t4_ms: int = integer(32)
    t7_ms: int = integer(32)
    t8_ms: int = integer(32)
    t20_ms: int = integer(32)
    retry_after_ms: int = integer(32)
    c7: int = integer(16)
    c20: int = integer(16)
    group: str = text(256, skip=4)


@dataclass
class Participant(Message, number=2):
    id: int = integer(64)
    call: int = integer(64)
    cell: int = integer(64)
    bearer: int = integer(64)
    media: Endpoint | None = endpoint()
    floor: Endpoint | None = endpoint()
    flags: int = integer(32)
    local_port: int = integer(16)
    priority: int = integer(8)
    rank: int = integer(8)
    floor_ssrc_in: int = integer(32)
    floor_ssrc_out: int = integer(32)
    latching: int = integer(8)
    location_length: int = integer(8, skip=7)
    location: bytes = octets(15, count="location_length")
    identity: str = text(256)
    alias: str = text(256)


@dataclass
class Cell(Message, number=3):
    id: int = integer(64)
    flags: int = integer(32)
    worker: int = integer(32)
    capacity: int = integer(32)


@dataclass
class Bearer(Message, number=4):
    id: int = integer(64)
    group: Endpoint | None = endpoint()
    tunnel: Endpoint | None = endpoint()
    tmgi: bytes = octets(6)
    capacity: int = integer(16)
    flags: int = integer(32)
    start_listeners: int = integer(32)
    stop_listeners: int = integer(32)
    overlap_ms: int = integer(32)
    t15_ms: int = integer(32)
    t16_ms: int = integer(32)
    t17_ms: int = integer(32)
    c17: int = integer(16)
    cell_count: int = integer(16)
    cells: Sequence[int] = ids(256, count="cell_count")


@dataclass
class Broadcast(Message, number=5):
    call: int = integer(64)
    bearer: int = integer(64)


@dataclass
class Key(Message, number=6):
    owner: int = integer(64)
    use: int = integer(8)
    suite: int = integer(8)
    mki_length: int = integer(8)
    mki: bytes = octets(16, count="mki_length", skip=5)
    key: bytes = octets(32)
    salt: bytes = octets(16)


@dataclass
class Remove(Message, number=7):
    what: int = integer(32)
    id: int = integer(64, skip=4)
    bearer: int = integer(64)


@dataclass
class FloorRequest(Message, number=8):
    participant: int = integer(64)


@dataclass
class FloorRevoke(Message, number=9):
    call: int = integer(64)
    participant: int = integer(64)


@dataclass
class FloorClaim(Message, number=10):
    participant: int = integer(64)
    ssrc: int = integer(32)
    age_ms: int = integer(32)
    position: int = integer(16)
    priority: int = integer(8)
    rank: int = integer(8)
    identity: str = text(256, skip=4)


@dataclass
class Send(Message, number=11):
    participant: int = integer(64)
    length: int = integer(32)
    data: bytes = octets(2048, count="length", skip=4)


@dataclass
class Dump(Message, number=12):
    subject: int = integer(32)
    id: int = integer(64, skip=4)


@dataclass
class Subscribe(Message, number=13):
    topics: int = integer(32)


@dataclass
class Capture(Message, number=14):
    call: int = integer(64)
    participant: int = integer(64)


@dataclass
class Result(Message, number=256):
    error: int = integer(32, signed=True)
    index: int = integer(32)
    text: str = text(160)


@dataclass
class Status(Message, number=257):
    instance: int = integer(64)
    uptime_ms: int = integer(64)
    calls: int = integer(64)
    participants: int = integer(64)
    heap_bytes: int = integer(64)
    cells: int = integer(32)
    bearers: int = integer(32)
    workers: int = integer(32)
    clients: int = integer(32)
    buffers: int = integer(32)
    buffers_free: int = integer(32)
    version: str = text(64)


@dataclass
class WorkerStatus(Message, number=263):
    worker: int = integer(32)
    cpu: int = integer(32)
    busy_ns: int = integer(64)
    total_ns: int = integer(64)
    calls: int = integer(64)
    participants: int = integer(64)
    rx_packets: int = integer(64)
    tx_packets: int = integer(64)
    drops: int = integer(64)
    cells: int = integer(32)
    backlog: int = integer(32)


@dataclass
class PortStatus(Message, number=264):
    port: int = integer(32)
    speed_mbps: int = integer(32)
    rx_queues: int = integer(16)
    tx_queues: int = integer(16)
    link_up: int = integer(8)
    checksum_offload: int = integer(8)
    mac: bytes = octets(6)
    name: str = text(64, skip=4)
    driver: str = text(64)


@dataclass
class InterfaceStatus(Message, number=265):
    address: Endpoint | None = endpoint()
    gateway: Endpoint | None = endpoint()
    route: Endpoint | None = endpoint()
    port: int = integer(32)
    vlan: int = integer(16)
    prefix_length: int = integer(8)
    route_length: int = integer(8)
    gateway_resolved: int = integer(8)


@dataclass
class CallStatus(Message, number=258):
    call: int = integer(64)
    talker: int = integer(64)
    age_ms: int = integer(64)
    packets: int = integer(64)
    participants: int = integer(32)
    broadcast_listeners: int = integer(32)
    talkers: int = integer(16)
    queued: int = integer(16)
    worker: int = integer(32)
    talker_identity: str = text(256)


@dataclass
class ParticipantStatus(Message, number=259):
    participant: int = integer(64)
    rx_packets: int = integer(64)
    rx_drops: int = integer(64)
    media: Endpoint | None = endpoint()
    floor: Endpoint | None = endpoint()
    local: Endpoint | None = endpoint()
    worker: int = integer(16)
    delivery: int = integer(8)
    reachable: int = integer(8)
    keys: int = integer(32)
    last_drop: str = text(64, skip=4)


@dataclass
class CellStatus(Message, number=260):
    cell: int = integer(64)
    worker: int = integer(32)
    participants: int = integer(32)
    unicast: int = integer(32)
    preempted: int = integer(32)


@dataclass
class BearerStatus(Message, number=261):
    bearer: int = integer(64)
    packets: int = integer(64)
    copies_saved: int = integer(64)
    worker: int = integer(32)
    calls: int = integer(32)


@dataclass
class SubchannelStatus(Message, number=262):
    bearer: int = integer(64)
    call: int = integer(64)
    listeners: int = integer(32)
    served: int = integer(32)
    media_port: int = integer(16)
    floor_port: int = integer(16)


@dataclass
class Counter(Message, number=266):
    value: int = integer(64)
    index: int = integer(32)
    scope: int = integer(8)
    is_drop: int = integer(8)
    name: str = text(64, skip=2)
    help: str = text(160)


@dataclass
class EventsLost(Message, number=512):
    count: int = integer(64)


@dataclass
class FloorEvent(Message, number=513):
    time_ns: int = integer(64)
    call: int = integer(64)
    participant: int = integer(64)
    duration_ms: int = integer(32)
    packets: int = integer(32)
    cause: int = integer(16)
    position: int = integer(16)
    change: int = integer(8)
    priority: int = integer(8)
    rank: int = integer(8)


@dataclass
class CallEvent(Message, number=514):
    time_ns: int = integer(64)
    call: int = integer(64)
    participant: int = integer(64)
    bearer: int = integer(64)
    change: int = integer(8)
    rank: int = integer(8)
    name: str = text(256, skip=6)


@dataclass
class DeliveryEvent(Message, number=515):
    time_ns: int = integer(64)
    call: int = integer(64)
    participant: int = integer(64)
    media_port: int = integer(16)
    floor_port: int = integer(16)
    worker: int = integer(16)
    delivery: int = integer(8)


@dataclass
class Received(Message, number=516):
    participant: int = integer(64)
    length: int = integer(32)
    data: bytes = octets(2048, count="length", skip=4)


@dataclass
class Packet(Message, number=517):
    time_ns: int = integer(64)
    port: int = integer(32)
    length: int = integer(16)
    outbound: int = integer(8)
    data: bytes = octets(2304, count="length", skip=1)
