# SPDX-License-Identifier: BSD-3-Clause
"""A client of the dataplane, through the real libfloorplane."""

import collections
import ctypes
import errno
import functools
import os
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Self, TypeVar

from .layout import ENDPOINT, Message, decode_endpoint, encode_endpoint
from .messages import (
    Counter,
    Dump,
    DumpSubject,
    ParticipantStatus,
    Remove,
    Result,
    Status,
    Subscribe,
    Topic,
)

M = TypeVar("M", bound=Message)

TIMEOUT = 20.0
BATCH_MAX = 1024
FIRST_EVENT = 512
ALL_TOPICS = Topic.FLOOR | Topic.CALLS | Topic.DELIVERY | Topic.RECEIVED


def plain_build() -> Path:
    """The build directory. Python cannot load the library of a sanitized one."""
    default = Path(__file__).parents[4] / "build"
    return Path(os.environ.get("FLOORPLANE_BUILD", str(default)).removesuffix("-asan")).resolve()


@functools.cache
def library() -> ctypes.CDLL:
    built = plain_build() / "lib/client/libfloorplane.so.1"
    loaded = ctypes.CDLL(os.environ.get("FLOORPLANE_LIBRARY", str(built)))
    loaded.fp_error.restype = ctypes.c_char_p
    return loaded


def cell(name: str) -> int:
    """The ID of a cell such as "001-01-0000001"."""
    parsed = ctypes.c_uint64()
    if library().fp_cell_parse(ctypes.byref(parsed), name.encode()) < 0:
        raise ValueError(f"not a cell: {name}")
    return parsed.value


class Refused(Exception):
    """A failure, with its positive errno, its cause and the command's index in the batch."""

    def __init__(self, code: int, text: str, index: int = 0) -> None:
        super().__init__(f"{errno.errorcode[code]} for command {index}: {text}")
        self.errno = code
        self.text = text
        self.index = index


class Client:
    """Attaches at `path` or $FLOORPLANE_SOCKET. Events gather in `events` until they are taken."""

    def __init__(self, path: str | Path | None = None, *, read_only: bool = False) -> None:
        self.events: list[Message] = []
        self._handle = ctypes.c_void_p()
        encoded = None if path is None else os.fsencode(path)
        code = library().fp_connect(ctypes.byref(self._handle), encoded, int(read_only))
        if code < 0:
            raise Refused(-code, f"cannot attach to {path}: {os.strerror(-code)}")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        library().fp_close(self._handle)
        self._handle = ctypes.c_void_p()

    def _check(self, code: int) -> int:
        if code < 0:
            raise Refused(-code, library().fp_error(self._handle).decode())
        return code

    def submit(self, *commands: Message | bytes) -> None:
        """Queues one batch and does not wait."""
        batch = (ctypes.c_char_p * len(commands))(*(bytes(command) for command in commands))
        self._check(library().fp_submit(self._handle, batch, ctypes.c_size_t(len(commands))))

    def receive(self, timeout: float = TIMEOUT) -> Message | None:
        """The next message in the ring, whatever it is."""
        header = ctypes.POINTER(ctypes.c_uint32)()
        milliseconds = max(0, round(timeout * 1000))
        if not self._check(library().fp_receive(self._handle, ctypes.byref(header), milliseconds)):
            return None
        return Message.decode(ctypes.string_at(header, header[0]))

    def execute(self, *commands: Message | bytes) -> list[Message]:
        """Runs one atomic batch, or raises Refused. Returns the records of a dump."""
        self.submit(*commands)
        results: list[Result] = []
        records: list[Message] = []
        while len(results) < len(commands):
            message = self.receive()
            if message is None:
                raise TimeoutError("the dataplane does not answer")
            if isinstance(message, Result):
                results.append(message)
            else:
                (self.events if message.number >= FIRST_EVENT else records).append(message)
        for result in results:
            if result.error not in (0, -errno.ECANCELED):
                raise Refused(-result.error, result.text, result.index)
        return records

    def execute_all(self, commands: Iterable[Message]) -> None:
        """Runs any number of commands, in as many batches as they need."""
        listed = list(commands)
        for start in range(0, len(listed), BATCH_MAX):
            self.execute(*listed[start:start + BATCH_MAX])

    def remove(self, kind: type[Message], *identifiers: int) -> None:
        """As in remove(Call, 1, 2)."""
        self.execute_all(Remove(kind.number, identifier) for identifier in identifiers)

    def dump(self, subject: DumpSubject, kind: type[M], identifier: int = 0) -> list[M]:
        """The records of one kind, as in dump(DumpSubject.CALLS, CallStatus). Message keeps all."""
        records = self.execute(Dump(subject, identifier))
        return [record for record in records if isinstance(record, kind)]

    def status(self) -> Status:
        return self.dump(DumpSubject.STATUS, Status)[0]

    def participant_status(self, participant: int) -> ParticipantStatus:
        return self.dump(DumpSubject.PARTICIPANT, ParticipantStatus, participant)[0]

    def counters(self, *, drops_only: bool = False) -> collections.Counter[str]:
        """Each counter summed over workers and ports. `after - before` leaves those that rose."""
        totals: collections.Counter[str] = collections.Counter()
        for counter in self.dump(DumpSubject.COUNTERS, Counter):
            if counter.is_drop or not drops_only:
                totals[counter.name] += counter.value
        return totals

    def wait_counter(self, name: str, at_least: int, timeout: float = TIMEOUT) -> int:
        """Waits for a counter to reach a value, and returns it. An unknown name is an error."""
        deadline = time.monotonic() + timeout
        while (value := dict(self.counters())[name]) < at_least:
            if time.monotonic() > deadline:
                drops = dict(+self.counters(drops_only=True))
                raise TimeoutError(f"{name} is {value}, not {at_least}; the drops are {drops}")
            time.sleep(0.01)
        return value

    def local_address(self, radio: str) -> str:
        """The dataplane's address as a radio at that address must use it."""
        local = ctypes.create_string_buffer(ENDPOINT.size)
        self._check(library().fp_local_address(self._handle, encode_endpoint((radio, 0)), local))
        found = decode_endpoint(local.raw)
        assert found is not None
        return found[0]

    def subscribe(self, topics: int = ALL_TOPICS) -> None:
        self.execute(Subscribe(topics))

    def wait(self, kind: type[M], timeout: float = TIMEOUT, **fields: object) -> M:
        """Takes the oldest event of this kind with these field values, and leaves the others."""
        deadline = time.monotonic() + timeout
        index = 0
        while True:
            if index == len(self.events):
                message = self.receive(deadline - time.monotonic())
                if message is None or time.monotonic() > deadline + 1:
                    raise TimeoutError(f"no {kind.__name__} with {fields} in {self.events[-20:]}")
                self.events.append(message)
            event = self.events[index]
            if isinstance(event, kind) and all(getattr(event, k) == v for k, v in fields.items()):
                del self.events[index]
                return event
            index += 1

    def take_events(self, kind: type[M]) -> list[M]:
        """Takes every event of this kind that has arrived, without waiting."""
        while (message := self.receive(0)) is not None:
            self.events.append(message)
        taken = [event for event in self.events if isinstance(event, kind)]
        self.events = [event for event in self.events if not isinstance(event, kind)]
        return taken
