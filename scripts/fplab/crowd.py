# SPDX-License-Identifier: BSD-3-Clause
"""Many users on one trusted connection, as behind an IMS core, for loading the control process."""

import re
import socket
import struct
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import count, islice

from .options import Config, Options
from .system import LabError

SERVER = ("198.18.0.2", 5060)
CORE = "198.18.1.254"
MEDIA_HOSTS = 250
WINDOW = 128  # requests in flight
PATIENCE = 120
TAGS = ';+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"'
FLOOR_REQUEST = 0
COPIED = re.compile(r"^(?:Via|From|Call-ID|CSeq): .*\n", re.MULTILINE)
HEAD_END = re.compile(r"\r\nContent-Length: (\d+)\r\n(?:.+\n)*?\r\n")

Endpoint = tuple[str, int]


def user_uri(user: int) -> str:
    return f"sip:user{user}@example.org"


def group_uri(group: int) -> str:
    return f"sip:group{group}@example.org"


def chat_directory(users: int, group_size: int) -> Config:
    """User n is a member of group n // group_size."""
    return {"users": [{"id": user_uri(user), "priority": 1} for user in range(users)],
            "groups": [{"id": group_uri(first // group_size), "type": "chat", "max-talk": "10m",
                        "members": list(map(user_uri, range(users)[first:first + group_size]))}
                       for first in range(0, users, group_size)]}


def lab_options(directory: Config) -> Options:
    """A lab that takes requests as fast as it can, and asks no radio for its location."""
    return Options(workers=1, directory=directory, control_config={
        "sip": {"max-rate": 1000000}, "location": {"configure-reporting": False}})


def media_endpoint(user: int) -> Endpoint:
    """Where the user takes voice. Floor control is two ports above."""
    return f"198.18.1.{1 + user % MEDIA_HOSTS}", 2000 + 4 * (user // MEDIA_HOSTS)


def header(message: str, name: str) -> str:
    start = message.index(f"\r\n{name}: ") + len(name) + 4
    return message[start:message.index("\r\n", start)]


def _sdp(user: int) -> str:
    address, port = media_endpoint(user)
    return (f"v=0\r\no=- 1 1 IN IP4 {address}\r\ns=-\r\nc=IN IP4 {address}\r\nt=0 0\r\n"
            f"m=audio {port} RTP/AVP 97\r\ni=speech\r\na=rtpmap:97 AMR-WB/16000\r\n"
            f"m=application {port + 2} udp MCPTT\r\na=fmtp:MCPTT mc_queueing\r\n")


def _voice(message: str) -> Endpoint:
    voice = re.search(r"c=IN IP4 (\S+).*?m=audio (\d+)", message, re.DOTALL)
    if voice is None:
        raise LabError(f"a session without voice:\n{message}")
    return voice[1], int(voice[2])


def _target(message: str) -> str:
    return header(message, "Contact")[1:].partition(">")[0]


def _ending(content_type: str = "", body: str = "") -> str:
    kind = f"Content-Type: {content_type}\r\n" if body else ""
    return f"{kind}Content-Length: {len(body)}\r\n\r\n{body}"


@dataclass
class Dialog:
    call_id: str
    to: str
    target: str
    voice: Endpoint  # on the dataplane


class Crowd:
    """Each method returns once every request has had its 200, and raises LabError otherwise."""

    def __init__(self) -> None:
        self.dialogs: dict[int, Dialog] = {}  # of the users who called
        self.invited: set[int] = set()  # users whose answer the server has acknowledged
        self._numbers = count(1)
        self._connect()

    def _connect(self) -> None:
        self._socket = socket.create_connection(SERVER, PATIENCE, (CORE, 0))
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._address = f"{CORE}:{self._socket.getsockname()[1]}"
        self._input = ""
        self._output: list[str] = []

    def reconnect(self) -> None:
        """For after a restart of the control process."""
        self.close()
        self._connect()

    def close(self) -> None:
        self._socket.close()

    def register(self, users: Iterable[int]) -> None:
        self._run((self._request("REGISTER", user, "sip:example.org", f"<{user_uri(user)}>")
                   + "Expires: 7200\r\n" + _ending() for user in users), lambda _: None)

    def call(self, users: Iterable[int], group_of: Callable[[int], int],
             session: str = "chat") -> None:
        self._run((self._invite(user, group_of(user), session) for user in users), self._confirm)

    def hang_up(self, users: Iterable[int]) -> None:
        self._run((self._in_dialog("BYE", 2, user, self.dialogs.pop(user)) for user in users),
                  lambda _: None)

    def serve_until(self, done: Callable[[], bool]) -> None:
        """Answers the server's requests meanwhile."""
        while not done():
            self._exchange()
        self._flush()

    def _contact(self, user: int) -> str:
        return f"Contact: <sip:user{user}@{self._address};transport=tcp>{TAGS}\r\n"

    def _request(self, method: str, user: int, target: str, to: str, call_id: str = "",
                 sequence: int = 1) -> str:
        number = next(self._numbers)
        return (f"{method} {target} SIP/2.0\r\n"
                f"Via: SIP/2.0/TCP {self._address};branch=z9hG4bK{number}\r\nMax-Forwards: 70\r\n"
                f"From: <{user_uri(user)}>;tag={user}\r\nTo: {to}\r\n"
                f"Call-ID: {call_id or number}\r\nCSeq: {sequence} {method}\r\n"
                + self._contact(user))

    def _invite(self, user: int, group: int, session: str) -> str:
        info = ('<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0"><mcptt-Params>'
                f'<session-type>{session}</session-type><mcptt-request-uri type="Normal">'
                f"<mcpttURI>{group_uri(group)}</mcpttURI></mcptt-request-uri>"
                "</mcptt-Params></mcpttinfo>")
        body = (f"--b\r\nContent-Type: application/sdp\r\n\r\n{_sdp(user)}\r\n--b\r\n"
                f"Content-Type: application/vnd.3gpp.mcptt-info+xml\r\n\r\n{info}\r\n--b--\r\n")
        return (self._request("INVITE", user, "sip:mcptt@example.org", "<sip:mcptt@example.org>")
                + _ending("multipart/mixed;boundary=b", body))

    def _in_dialog(self, method: str, sequence: int, user: int, dialog: Dialog) -> str:
        return (self._request(method, user, dialog.target, dialog.to, dialog.call_id, sequence)
                + _ending())

    def _confirm(self, response: str) -> None:
        user = int(header(response, "From").rpartition("=")[2])
        self.dialogs[user] = Dialog(header(response, "Call-ID"), header(response, "To"),
                                    _target(response), _voice(response))
        self._output.append(self._in_dialog("ACK", 1, user, self.dialogs[user]))

    def _serve(self, request: str) -> None:
        method, to = request.partition(" ")[0], header(request, "To")
        user = int(re.findall(r"user(\d+)@", to)[0])
        if method == "ACK":
            self.invited.add(user)
            return
        if method == "INVITE" and (dialog := self.dialogs.get(user)):
            dialog.target, dialog.voice = _target(request), _voice(request)
        copied = "".join(COPIED.findall(request))
        self._output.append(
            f"SIP/2.0 200 OK\r\n{copied}To: {to}{'' if 'tag=' in to else ';tag=1'}\r\n"
            + self._contact(user)
            + _ending("application/sdp", _sdp(user) if method == "INVITE" else ""))

    def _flush(self) -> None:
        self._socket.sendall("".join(self._output).encode())
        self._output.clear()

    def _receive(self) -> list[str]:
        """Waits for more bytes, and returns the messages that they complete."""
        try:
            received = self._socket.recv(1 << 20)
        except TimeoutError:
            raise LabError(f"the server was silent for {PATIENCE} s") from None
        if not received:
            raise LabError("the server closed the connection")
        text, start, messages = self._input + received.decode("latin-1"), 0, []
        while (head := HEAD_END.search(text, start)) and head.end() + int(head[1]) <= len(text):
            messages.append(text[start:(start := head.end() + int(head[1]))])
        self._input = text[start:]
        return messages

    def _exchange(self) -> list[str]:
        """Sends what is due, serves the server's requests, and returns its final responses."""
        self._flush()
        responses = []
        for message in self._receive():
            if not message.startswith("SIP/"):
                self._serve(message)
            elif message.startswith("SIP/2.0 200"):
                responses.append(message)
            elif not message.startswith("SIP/2.0 1"):
                raise LabError(f"the server refused:\n{message}")
        return responses

    def _run(self, requests: Iterator[str], accepted: Callable[[str], None]) -> None:
        pending: set[str] = set()  # Call-IDs, since a 200 is repeated until its ACK
        while True:
            for request in islice(requests, WINDOW - len(pending)):
                pending.add(header(request, "Call-ID"))
                self._output.append(request)
            if not pending:
                return self._flush()
            for response in self._exchange():
                if (call_id := header(response, "Call-ID")) in pending:
                    pending.remove(call_id)
                    accepted(response)


class Pair:
    """The media of two users in one call, to show that the call really carries voice."""

    def __init__(self, crowd: Crowd, talker: int, listener: int) -> None:
        address, port = media_endpoint(talker)
        self.voice, self.floor, self.ear = (
            self._bind(each) for each in ((address, port), (address, port + 2),
                                          media_endpoint(listener)))
        self.server = crowd.dialogs[talker].voice
        self._sequence = count(1)

    @staticmethod
    def _bind(endpoint: Endpoint) -> socket.socket:
        bound = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        bound.bind(endpoint)
        bound.settimeout(0.02)
        return bound

    def close(self) -> None:
        for each in self.voice, self.floor, self.ear:
            each.close()

    def wait_until_audible(self) -> None:
        """Asks for the floor and speaks every 20 ms, until the listener hears it unchanged."""
        deadline = time.monotonic() + PATIENCE
        spoken = set()
        while time.monotonic() < deadline:
            number = next(self._sequence)
            packet = struct.pack("!BBHII33x", 0x80, 97, number & 0xFFFF, number * 320, 1)
            spoken.add(packet)
            if len(spoken) % 10 == 1:
                self.floor.sendto(struct.pack("!BBHI4s", 0x80 | FLOOR_REQUEST, 204, 2, 1, b"MCPT"),
                                  (self.server[0], self.server[1] + 2))
            self.voice.sendto(packet, self.server)
            try:
                while self.ear.recv(2048) not in spoken:
                    pass
                return
            except TimeoutError:
                continue
        raise LabError("the call carries no voice")
