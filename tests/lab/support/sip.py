# SPDX-License-Identifier: BSD-3-Clause
"""A small SIP user agent that shares no code with the product.

    with Phone("unit1") as one, Phone("unit2", auto_answer=True) as two:
        for phone in one, two:
            phone.register()
            phone.affiliate("medical")
        call = one.call("medical", session="prearranged")   # or one.invite(), which does not wait
        assert call.response.status == 200
        leg = two.incoming()
        call.press()
        assert leg.hear(call.talk())
        call.bye()

A thread answers retransmissions, and every request but INVITE with 200. All stay in the inbox for
expect().
"""

import hashlib
import itertools
import re
import secrets
import selectors
import socket
import struct
import threading
import time

from support import sip_bodies as bodies
from support.sip_bodies import uri

SERVER = ("198.18.0.2", 5060)
SERVICE = "sip:mcptt@example.org"
PATIENCE = 10
TAGS = ';+g.3gpp.mcptt;+g.3gpp.icsi-ref="urn%3Aurn-7%3A3gpp-service.ims.icsi.mcptt"'
FOREVER = 4294967295
SHORT_NAMES = {"v": "via", "f": "from", "t": "to", "i": "call-id", "m": "contact", "o": "event",
               "c": "content-type", "l": "content-length", "k": "supported", "x": "session-expires"}
REQUEST, GRANTED, TAKEN, DENY, RELEASE, IDLE, REVOKE, QUEUED = 0, 1, 2, 3, 4, 5, 6, 9

addresses = (f"198.18.1.{host}" for host in itertools.cycle(range(10, 250)))


class Message:
    """A request has .method and .uri, a response .status. message["Name"] is None if absent."""

    def __init__(self, data):
        head, _, self.body = data.decode(errors="replace").partition("\r\n\r\n")
        self.text = head + "\r\n\r\n" + self.body
        first, *lines = re.sub(r"\r\n[ \t]+", " ", head).split("\r\n")
        pairs = ((name.strip().lower(), value.strip())
                 for name, _, value in (line.partition(":") for line in lines))
        self.headers = [(SHORT_NAMES.get(name, name), value) for name, value in pairs]
        self.status = int(first.split()[1]) if first.startswith("SIP/") else None
        self.uri = None if self.status else first.split()[1]
        self.cseq, self.method = self["CSeq"].split()
        self.key = (re.search(r"branch=([^;,\s]+)", self["Via"])[1], self.method)
        self.reply_path = None
        self.reply = None

    def __getitem__(self, name):
        return next(iter(self.all(name)), None)

    def __repr__(self):
        return self.text

    def all(self, name):
        return [value for key, value in self.headers if key == name.lower()]

    @property
    def warning(self):
        found = re.search(r'"(\d{3})\b', self["Warning"] or "")
        return int(found[1]) if found else None

    @property
    def outcome(self):
        return self.status, self.warning

    @property
    def parts(self):
        return bodies.split(self["Content-Type"], self.body)

    @property
    def sdp(self):
        return bodies.read_sdp(self.parts[bodies.SDP])

    @property
    def info(self):
        return bodies.read_info(self.xml(bodies.INFO))

    @property
    def contact(self):
        return re.search(r"<([^>]+)>|^([^;]+)", self["Contact"])[0].strip("<>")

    def xml(self, content_type):
        text = self.parts.get(content_type)
        return None if text is None else bodies.read_xml(text)


def encode(first, headers, parts):
    """A header's value may be a list, for several lines, or None, for none."""
    content_type, body = bodies.join(parts) if parts else (None, "")
    headers = {"Content-Type": content_type, "Content-Length": len(body.encode()), **headers}
    lines = [f"{name}: {each}" for name, value in headers.items() if value is not None
             for each in (value if isinstance(value, list) else [value])]
    return "\r\n".join([first, *lines, "", body]).encode()


def bound_socket(address, kind=socket.SOCK_DGRAM, port=0):
    sock = socket.socket(socket.AF_INET6 if ":" in address else socket.AF_INET, kind)
    sock.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, kind == socket.SOCK_STREAM)
    sock.bind((address, port))
    return sock


class Transaction:
    """A request that was sent. Over UDP it is repeated until something answers."""

    def __init__(self, phone, method, target, headers, parts):
        self.phone, self.method, self.target = phone, method, target
        self.headers, self.parts = headers, parts
        self.responses = []
        self.ack = None
        self.data = encode(f"{method} {target} SIP/2.0", headers, parts)
        self.sent_at = time.monotonic()
        phone.transactions[re.search(r"branch=([^;]+)", headers["Via"])[1], method] = self
        phone.send(self.data)

    @property
    def is_over(self):
        return any(each.status >= 200 for each in self.responses)

    def wait(self, status=None, timeout=PATIENCE):
        """The response with that status, or else the final one."""
        return self.phone.wait(lambda: next((each for each in self.responses if each.status >= 200
                                             or each.status == status), None),
                               f"a response to {self.method}", timeout)

    def sibling(self, method, **changes):
        headers = {name: self.headers[name] for name in ("Via", "From", "To", "Call-ID")}
        return {**headers, "Max-Forwards": 70, **changes,
                "CSeq": f"{self.headers['CSeq'].split()[0]} {method}"}

    def take(self, response):
        if self.method == "INVITE" and response.status >= 300:
            self.ack = encode(f"ACK {self.target} SIP/2.0", self.sibling("ACK", To=response["To"]),
                              ())
        if self.ack and response.status >= 200:
            self.phone.send(self.ack)
        self.responses.append(response)


class Dialog:
    def __init__(self, phone, call_id, local, remote, target, routes=()):
        self.phone, self.call_id, self.local, self.remote = phone, call_id, local, remote
        self.target, self.routes = target, list(routes)

    def headers(self):
        return {"From": self.local, "To": self.remote, "Call-ID": self.call_id,
                "Route": self.routes}

    def confirm(self, response):
        if "tag=" not in self.remote:
            self.remote, self.routes = response["To"], response.all("Record-Route")[::-1]
        self.target = response.contact if response["Contact"] else self.target

    def request(self, method, *parts, headers=None):
        return self.phone.request(method, *parts, target=self.target,
                                  headers={**self.headers(), **(headers or {})})

    def expect(self, method, where=lambda request: True, timeout=PATIENCE):
        return self.phone.expect(method, lambda request: request["Call-ID"] == self.call_id
                                 and where(request), timeout)


class Call(Dialog):
    """An INVITE dialog with its own media sockets. .invite or .response is what the server sent."""

    def __init__(self, phone, *dialog):
        super().__init__(phone, *dialog)
        self.rtp, self.control = bound_socket(phone.address), bound_socket(phone.address)
        self.ssrc = secrets.randbits(32)
        self.sequence = itertools.count(1)
        self.invite = self.response = self.transaction = self.peer = self.own_sdp = None
        phone.calls[self.call_id] = self

    def sdp(self, fmtp="mc_queueing", floor=True, **options):
        self.own_sdp = bodies.sdp(self.phone.address, self.rtp.getsockname()[1],
                                  self.control.getsockname()[1] if floor else None, fmtp, **options)
        return self.own_sdp

    def start(self, *parts, headers=None):
        """Sends an INVITE or re-INVITE. finish() waits for its outcome."""
        self.transaction = self.phone.start("INVITE", *parts, target=self.target,
                                            headers={**self.headers(), **(headers or {})})
        return self

    def finish(self, timeout=PATIENCE):
        self.transaction = self.phone.authenticate(self.transaction, timeout)
        self.response = self.transaction.wait()
        if self.response.status < 300:
            self.confirm(self.response)
            self.peer = self.response.sdp if bodies.SDP in self.response.parts else self.peer
            self.transaction.ack = encode(f"ACK {self.target} SIP/2.0", self.transaction.sibling(
                "ACK", Via=self.phone.via(), To=self.remote, Route=self.routes), ())
            self.phone.send(self.transaction.ack)
        return self

    def reinvite(self, *parts, headers=None, **info):
        """Offers the same SDP again, unless `parts` holds another. Returns the response."""
        if not any(part[0] == bodies.SDP for part in parts):
            parts = (self.own_sdp, *parts)
        parts += (bodies.info(**info),) if info else ()
        return self.start(*parts, headers=headers).finish().response

    def cancel(self):
        return Transaction(self.phone, "CANCEL", self.transaction.target,
                           self.transaction.sibling("CANCEL"), ()).wait()

    def acknowledged(self):
        """Waits for the ACK of our answer, and returns the call."""
        self.expect("ACK")
        return self

    def joined(self):
        """Waits for the first floor message, which shows that the dataplane has the leg."""
        self.control.settimeout(PATIENCE)
        self.control.recv(1, socket.MSG_PEEK)
        return self

    def answer(self, status=200, *parts, headers=None):
        """Replies to the latest INVITE; a 200 gets an SDP unless `parts` are given."""
        if status == 200 and bodies.SDP in self.invite.parts:
            self.peer = self.invite.sdp
        if status == 200 and not parts:
            parts = (self.own_sdp or self.sdp(floor=bool(self.peer.floor)),)
        self.phone.respond(self.invite, status, *parts,
                           headers={"To": self.local, **(headers or {})})
        return self

    def bye(self, *parts):
        return self.request("BYE", *parts)

    def send_floor(self, subtype, fields=b""):
        self.control.sendto(struct.pack("!BBHI4s", 0x80 | subtype, 204, 2 + len(fields) // 4,
                                        self.ssrc, b"MCPT") + fields, self.peer.floor)

    def expect_floor(self, *subtypes, timeout=PATIENCE):
        """Skips to a floor message of one of these subtypes, and returns its bytes."""
        self.control.settimeout(timeout)
        deadline = time.monotonic() + timeout
        while time.monotonic() < deadline:
            packet = self.control.recv(2048)
            if packet[8:12] == b"MCPT" and packet[0] & 0x0F in subtypes:
                return packet
        raise TimeoutError(f"no floor message of subtype {subtypes}")

    def press(self, expected=GRANTED):
        self.send_floor(REQUEST)
        return self.expect_floor(expected)

    def release(self):
        self.send_floor(RELEASE)

    def talk(self, count=5):
        """Sends voice packets that no other burst has, and returns their payloads."""
        payloads = [secrets.token_bytes(33) for _ in range(count)]
        for payload in payloads:
            number = next(self.sequence)
            self.rtp.sendto(struct.pack("!BBHII", 0x80, 97, number & 0xFFFF, number * 320,
                                        self.ssrc) + payload, self.peer.audio)
        return payloads

    def hear(self, payloads, timeout=PATIENCE):
        """Whether all of them arrive, in order. Other packets are skipped."""
        self.rtp.settimeout(timeout)
        try:
            for payload in payloads:
                while self.rtp.recv(2048)[12:] != payload:
                    pass
        except TimeoutError:
            return False
        return True


class Phone:
    """One client. With a `password` it answers digest challenges."""

    def __init__(self, user, address=None, transport="UDP", server=None, client_id=None,
                 password=None, auto_answer=False, service=SERVICE):
        self.user, self.address = uri(user), address or next(addresses)
        self.server = server or (("2001:2::2", 5060) if ":" in self.address else SERVER)
        self.transport, self.service = transport.upper(), service
        self.client_id = client_id or f"urn:uuid:{secrets.token_hex(8)}"
        self.password, self.auto_answer = password, auto_answer
        self.transactions, self.served, self.calls, self.inbox = {}, {}, {}, []
        self.numbers = itertools.count(1)
        self.changed = threading.Condition()
        self.selector = selectors.DefaultSelector()
        self.open_sockets()
        self.running = True
        self.thread = threading.Thread(target=self.run, daemon=True)
        self.thread.start()

    def open_sockets(self):
        self.listener = bound_socket(self.address, socket.SOCK_STREAM)
        self.listener.listen()
        self.port = self.listener.getsockname()[1]
        self.udp = bound_socket(self.address, port=self.port)
        self.host = f"[{self.address}]" if ":" in self.address else self.address
        self.contact = (f"sip:{self.user[4:].split('@')[0]}@{self.host}:{self.port}"
                        + (";transport=tcp" if self.transport == "TCP" else ""))
        self.stream = None
        for sock in self.listener, self.udp:
            self.selector.register(sock, selectors.EVENT_READ)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def close(self):
        """Vanishes, without a word to the server."""
        if not self.running:
            return
        self.running = False
        self.udp.sendto(b"\r\n", (self.address, self.port))
        self.thread.join()
        for key in list(self.selector.get_map().values()):
            key.fileobj.close()
        for call in self.calls.values():
            call.rtp.close()
            call.control.close()
        self.selector.close()

    def send(self, data):
        if self.transport == "UDP":
            self.udp.sendto(data, self.server)
            return
        if not self.stream:
            self.stream = bound_socket(self.address, socket.SOCK_STREAM)
            self.stream.connect(self.server)
            self.selector.register(self.stream, selectors.EVENT_READ, bytearray())
        self.stream.sendall(data)

    def run(self):
        while self.running:
            ready = self.selector.select(0.25)
            with self.changed:
                for key, _ in ready:
                    self.read(key.fileobj, key.data)
                self.repeat()
                self.changed.notify_all()

    def read(self, sock, buffer):
        if sock is self.listener:
            self.selector.register(sock.accept()[0], selectors.EVENT_READ, bytearray())
        elif sock is self.udp:
            data, source = sock.recvfrom(65535)
            if data.strip():
                self.take(Message(data), lambda reply: sock.sendto(reply, source))
        else:
            self.read_stream(sock, buffer)

    def read_stream(self, sock, buffer):
        try:
            data = sock.recv(65535)
        except ConnectionError:
            data = b""
        if not data:
            self.selector.unregister(sock)
            sock.close()
            self.stream = None if sock is self.stream else self.stream
        buffer[:] = (buffer + data).lstrip()
        while (end := buffer.find(b"\r\n\r\n")) >= 0:
            end += 4 + int(Message(bytes(buffer[:end]))["Content-Length"])
            if len(buffer) < end:
                break
            self.take(Message(bytes(buffer[:end])), sock.sendall)
            buffer[:] = buffer[end:].lstrip()

    def repeat(self):
        for each in list(self.transactions.values()):
            if (self.transport == "UDP" and not each.responses
                    and time.monotonic() - each.sent_at > 0.5):
                each.sent_at = time.monotonic()
                self.send(each.data)

    def take(self, message, reply_path):
        if message.status:
            if message.key in self.transactions:
                self.transactions[message.key].take(message)
        elif message.key in self.served:
            if self.served[message.key].reply:
                reply_path(self.served[message.key].reply)
        else:
            message.reply_path = reply_path
            self.served[message.key] = message
            self.serve(message)
            self.inbox.append(message)

    def serve(self, request):
        call = self.calls.get(request["Call-ID"])
        if request.method == "INVITE":
            known = call is not None
            call = call or Call(self, request["Call-ID"],
                                f"{request['To']};tag={secrets.token_hex(4)}", request["From"],
                                request.contact, request.all("Record-Route"))
            call.invite = request
            call.answer(200 if known or self.auto_answer else 100)
        elif request.method != "ACK":
            self.respond(request, 200)
        if request.method == "CANCEL" and call and not call.peer:
            call.answer(487)

    def respond(self, request, status, *parts, headers=None):
        own = {name: request.all(name)
               for name in ("Via", "Record-Route", "From", "To", "Call-ID", "CSeq")}
        if request.method in ("INVITE", "UPDATE"):
            own["Contact"] = f"<{self.contact}>{TAGS}"
        request.reply = encode(f"SIP/2.0 {status} Reply", {**own, **(headers or {})}, parts)
        request.reply_path(request.reply)

    def wait(self, find, what, timeout=PATIENCE):
        with self.changed:
            found = self.changed.wait_for(find, timeout)
        if not found:
            raise TimeoutError(f"{self.user} did not get {what}; its inbox holds {self.inbox}")
        return found

    def received(self, method, where=lambda request: True):
        """The requests in the inbox that match, which stay there."""
        return [each for each in self.inbox if each.method == method and where(each)]

    def expect(self, method, where=lambda request: True, timeout=PATIENCE):
        """Takes the first request that matches out of the inbox, waiting for it if need be."""
        request = self.wait(lambda: self.received(method, where), method, timeout)[0]
        self.inbox.remove(request)
        return request

    def expect_part(self, content_type, where=lambda root: True, timeout=PATIENCE):
        """Takes the first MESSAGE with such an XML part, whose root `where` judges."""
        return self.expect("MESSAGE", lambda each: content_type in each.parts
                           and where(each.xml(content_type)), timeout)

    def incoming(self, timeout=PATIENCE):
        """The next call that the server starts. Unless auto_answer is set, answer() it."""
        request = self.expect("INVITE", lambda each: "tag=" not in each["To"], timeout)
        return self.calls[request["Call-ID"]]

    def via(self):
        return (f"SIP/2.0/{self.transport} {self.host}:{self.port};rport;"
                f"branch=z9hG4bK{secrets.token_hex(8)}")

    def new_dialog(self, target):
        return secrets.token_hex(8), f"<{self.user}>;tag={secrets.token_hex(4)}", f"<{target}>"

    def start(self, method, *parts, target=None, headers=None):
        """Sends a request and returns its Transaction. `headers` add to or replace the usual."""
        target = target or self.service
        call_id, local, remote = self.new_dialog(target)
        own = {"Via": self.via(), "Max-Forwards": 70, "From": local, "To": remote,
               "Call-ID": call_id, "CSeq": f"{next(self.numbers)} {method}",
               "Contact": None if method in ("MESSAGE", "BYE") else f"<{self.contact}>{TAGS}"}
        with self.changed:
            return Transaction(self, method, target, {**own, **(headers or {})}, parts)

    def authenticate(self, transaction, timeout=PATIENCE):
        """Waits for the outcome, and returns the transaction that answered any challenge."""
        response = transaction.wait(timeout=timeout)
        if response.status not in (401, 407) or not self.password:
            return transaction
        asked, given = (("WWW-Authenticate", "Authorization") if response.status == 401
                        else ("Proxy-Authenticate", "Proxy-Authorization"))
        headers = {**transaction.headers, "Via": self.via(),
                   "CSeq": f"{next(self.numbers)} {transaction.method}",
                   given: self.digest(response[asked], transaction.method, transaction.target)}
        with self.changed:
            return Transaction(self, transaction.method, transaction.target, headers,
                               transaction.parts)

    def digest(self, challenge, method, target):
        asked = dict(re.findall(r'(\w+)="?([^",]*)', challenge))
        algorithm, name = asked.get("algorithm", "MD5"), self.user[4:].split("@")[0]

        def h(*words):
            return hashlib.new(algorithm.replace("-", ""), ":".join(words).encode()).hexdigest()

        proof = h(h(name, asked["realm"], self.password), asked["nonce"], "00000001", "c", "auth",
                  h(method, target))
        return (f'Digest username="{name}", realm="{asked["realm"]}", nonce="{asked["nonce"]}", '
                f'uri="{target}", algorithm={algorithm}, qop=auth, nc=00000001, cnonce="c", '
                f'response="{proof}"')

    def request(self, method, *parts, target=None, headers=None):
        """Sends a request and returns its final response."""
        return self.authenticate(self.start(method, *parts, target=target, headers=headers)).wait()

    def register(self, expires=3600, cell=None, headers=None, check=True, **info):
        response = self.request("REGISTER", bodies.info(client_id=self.client_id, **info),
                                target="sip:" + self.service.split("@")[-1],
                                headers={"To": f"<{self.user}>", "Expires": expires,
                                         **(bodies.access_network(cell) if cell else {}),
                                         **(headers or {})})
        assert response.status == 200 or not check, response
        return response

    def publish(self, *parts, event="presence", headers=None):
        return self.request("PUBLISH", *parts,
                            headers={"Event": event, "Expires": FOREVER, **(headers or {})})

    def affiliate(self, *groups, p_id=None):
        """Asks for exactly these groups."""
        return self.publish(bodies.info(request_uri=self.user),
                            bodies.affiliations(self.user, self.client_id, groups, p_id))

    def activate(self, *aliases, take_over=False):
        return self.publish(bodies.info(request_uri=self.user),
                            bodies.aliases(self.user, self.client_id, aliases, take_over))

    def message(self, *parts, headers=None, **info):
        return self.request("MESSAGE", bodies.info(client_id=self.client_id, **info), *parts,
                            headers=headers)

    def subscribe(self, event="presence", target=None, expires=FOREVER, **info):
        """Returns a Dialog with .response; take each NOTIFY with its expect()."""
        target = target or self.service
        dialog = Dialog(self, *self.new_dialog(target), target)
        dialog.response = dialog.request("SUBSCRIBE", bodies.info(**info),
                                         headers={"Event": event, "Expires": expires})
        if dialog.response.status < 300:
            dialog.confirm(dialog.response)
        return dialog

    def new_call(self, target=None):
        """A Call that has sent nothing yet, for start() with parts of your own."""
        target = target or self.service
        return Call(self, *self.new_dialog(target), target)

    def invite(self, group=None, *parts, session="chat", fmtp="mc_queueing", floor=True,
               target=None, headers=None, **info):
        """Starts a call. For a private one, pass None and bodies.recipients(...)."""
        call = self.new_call(target)
        return call.start(call.sdp(fmtp, floor), bodies.info(
            session=session, request_uri=group, client_id=self.client_id, **info), *parts,
            headers=headers)

    def call(self, *arguments, **options):
        """invite(), then waits for the outcome, which is in .response."""
        return self.invite(*arguments, **options).finish()


class Phones:
    """Makes phones for one test. When it closes they log off, which ends their calls."""

    def __init__(self):
        self.made = []

    def __call__(self, user, *groups, cell=None, register=True, **options):
        """A registered Phone, affiliated to `groups`."""
        phone = Phone(user, **options)
        self.made.append(phone)
        if register:
            phone.register(cell=cell)
        if groups:
            assert phone.affiliate(*groups).status == 200
        return phone

    def close(self):
        try:
            for phone in self.made:
                if phone.running:
                    phone.register(expires=0, check=False)
        finally:
            for phone in self.made:
                phone.close()


def accepted(call):
    assert call.response.status == 200, call.response
    return call


def assert_audible(talker, *listeners):
    """One whole talk burst, which each listener hears."""
    talker.press()
    burst = talker.talk()
    for listener in listeners:
        assert listener.hear(burst), f"{listener.phone.user} did not hear {talker.phone.user}"
    talker.release()
    talker.expect_floor(IDLE)
