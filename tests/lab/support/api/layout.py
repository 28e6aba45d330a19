# SPDX-License-Identifier: BSD-3-Clause
"""Packs dataclasses as the flat C structs of the API, and back."""

import dataclasses
import ipaddress
import struct
import sys
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

Endpoint = tuple[str, int]

HEADER = struct.Struct("=IIQ")
ENDPOINT = struct.Struct("=16sHBx")


@dataclasses.dataclass(frozen=True)
class Codec:
    size: int
    encode: Callable[[Any], bytes]
    decode: Callable[[bytes], Any]
    skip: int = 0  # reserved bytes before the field
    count: str | None = None  # the field that holds this one's length


def _field(default: object, codec: Codec) -> Any:
    return dataclasses.field(default=default, metadata={"codec": codec})


def integer(bits: int, *, signed: bool = False, skip: int = 0) -> Any:
    def encode(value: int) -> bytes:
        return value.to_bytes(bits // 8, sys.byteorder, signed=signed)

    def decode(raw: bytes) -> int:
        return int.from_bytes(raw, sys.byteorder, signed=signed)

    return _field(0, Codec(bits // 8, encode, decode, skip))


def text(size: int, *, skip: int = 0) -> Any:
    def encode(value: str) -> bytes:
        return value.encode(errors="surrogateescape")

    return _field("", Codec(size, encode, lambda raw: raw.split(b"\0")[0].decode(), skip))


def octets(size: int, *, count: str | None = None, skip: int = 0) -> Any:
    return _field(b"", Codec(size, bytes, bytes, skip, count))


def ids(limit: int, *, count: str) -> Any:
    def encode(values: list[int]) -> bytes:
        return struct.pack(f"={len(values)}Q", *values)

    return _field((), Codec(8 * limit, encode, struct.Struct(f"={limit}Q").unpack, count=count))


def encode_endpoint(value: Endpoint | None) -> bytes:
    if value is None:
        return bytes(ENDPOINT.size)
    address = ipaddress.ip_address(value[0])
    return ENDPOINT.pack(address.packed, value[1], address.version)


def decode_endpoint(raw: bytes) -> Endpoint | None:
    address, port, family = ENDPOINT.unpack(raw)
    if family == 0:
        return None
    return str(ipaddress.ip_address(address[:4] if family == 4 else address)), port


def endpoint(*, skip: int = 0) -> Any:
    return _field(None, Codec(ENDPOINT.size, encode_endpoint, decode_endpoint, skip))


@dataclasses.dataclass
class Message:
    """A command, reply or event. A subclass gives its enum fp_type as `number`."""

    kinds: ClassVar[dict[int, type["Message"]]] = {}
    number: ClassVar[int]

    tag: int = dataclasses.field(default=0, kw_only=True, compare=False, repr=False)

    def __init_subclass__(cls, number: int) -> None:
        cls.number = number
        Message.kinds[number] = cls

    @classmethod
    def layout(cls) -> Iterator[tuple[str, int, Codec]]:
        """The name, offset and codec of each field."""
        offset = HEADER.size
        for field in dataclasses.fields(cls):
            if codec := field.metadata.get("codec"):
                offset += codec.skip
                yield field.name, offset, codec
                offset += codec.size

    def __bytes__(self) -> bytes:
        layout = list(self.layout())
        counts = {codec.count: len(getattr(self, name)) for name, _, codec in layout if codec.count}
        raw = bytes(HEADER.size)
        for name, offset, codec in layout:
            value = codec.encode(counts.get(name) or getattr(self, name))
            if len(value) > codec.size:
                raise ValueError(f"{name} is longer than {codec.size} bytes")
            raw = raw.ljust(offset, b"\0") + value.ljust(codec.size, b"\0")
        raw += bytes(-len(raw) % 8)
        return HEADER.pack(len(raw), self.number, self.tag) + raw[HEADER.size:]

    @staticmethod
    def decode(raw: bytes) -> "Message":
        _, number, tag = HEADER.unpack_from(raw)
        kind = Message.kinds[number]
        values: dict[str, Any] = {}
        for name, offset, codec in kind.layout():
            values[name] = codec.decode(raw[offset:offset + codec.size])
            if codec.count:
                values[name] = values[name][:values[codec.count]]
        return kind(tag=tag, **values)
