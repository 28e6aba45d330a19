# SPDX-License-Identifier: BSD-3-Clause
"""What real clients send, what the strictest of them can read, and odd but valid SIP."""

import re
import socket

import pytest

from fplab.options import Options
from support import sip_bodies as bodies
from support.service import entry, groups_of
from support.sip import SERVER, TAGS, accepted, addresses, assert_audible, bound_socket, uri

ICSI = "urn:urn-7:3gpp-service.ims.icsi.mcptt"
RIGHTS = ["private-call", "emergency", "imminent-peril", "alert"]
CREW = ["ann", "bob", "old", "tel:+15550100"]
LAB = Options(directory={
    "users": [entry("ann", priority=20, allow=RIGHTS), entry("bob", priority=20, allow=RIGHTS),
              entry("old", priority=20, allow=RIGHTS, profile="release-13"),
              entry("tel:+15550100")],
    "groups": [entry("engine", members=CREW), entry("chat", type="chat", members=CREW)],
})


def flag(name, value):
    return f'<{name} type="Normal"><mcpttBoolean>{value}</mcpttBoolean></{name}>'


def info(*elements, namespace=' xmlns="urn:3gpp:ns:mcpttInfo:1.0"'):
    return bodies.INFO, (f"<mcpttinfo{namespace}><mcptt-Params>{''.join(elements)}"
                         "</mcptt-Params></mcpttinfo>")


KIND = "<session-type>prearranged</session-type>"
GROUP = ('<mcptt-request-uri type="Normal"><mcpttURI>sip:engine@example.org</mcpttURI>'
         "</mcptt-request-uri>")
CLIENT = "<mcptt-client-id><mcpttString>sip:ann@example.org</mcpttString></mcptt-client-id>"
CLEAN = info(KIND, GROUP)
CLEAN_HEADERS = {"Accept-Contact": ["*;+g.3gpp.mcptt;require;explicit",
                                    f"*;{TAGS.split(';')[2]};require;explicit"],
                 "P-Preferred-Service": ICSI}
OPTIONS = "mc_queueing;mc_priority=3;mc_granted;mc_implicit_request"


def invite(phone, *parts, fmtp=OPTIONS, edit=(), target=None, headers=CLEAN_HEADERS, sdp_last=False,
           content_type=None):
    """`edit` lists (old, new) for the SDP, and `content_type` has {} for the boundary."""
    call = phone.new_call(target)
    text = call.sdp(fmtp)[1]
    for old, new in edit:
        assert old in text
        text = text.replace(old, new)
    parts = [(bodies.SDP, text), *(parts or [CLEAN])][::-1 if sdp_last else 1]
    if content_type:
        boundary = bodies.join(parts)[0].partition("=")[2]
        headers = {**headers, "Content-Type": content_type.format(boundary)}
    return call.start(*parts, headers=headers).finish()


def form(*parts, **options):
    return parts, options


def with_header(name, value):
    return form(headers={**CLEAN_HEADERS, name: value})


GROUP_CALL_FORMS = {
    "clean": form(),
    "alert false": form(info(KIND, GROUP, flag("alert-ind", "false"))),
    "any order": form(info(CLIENT, flag("alert-ind", "false"), flag("emergency-ind", "false"),
                           GROUP, KIND)),
    "no namespace": form(info(KIND, GROUP, namespace="")),
    "bare text": form(info(KIND, "<mcptt-request-uri>sip:engine@example.org</mcptt-request-uri>")),
    "line breaks": form(info("<session-type>\r\n prearranged\r\n</session-type>",
                             GROUP.replace("sip:", "\r\n  sip:").replace("org<", "org\r\n<"))),
    "client ID is the user": form(info(KIND, GROUP, CLIENT)),
    "names another caller": form(bodies.info(session="prearranged", request_uri="engine",
                                             calling_user="old")),
    "group as Request-URI": form(info(KIND), target=uri("engine")),
    "group in a list": form(bodies.info(session="private"), bodies.recipients("engine")),
    "own PSI": form(target="sip:mcptt-group-calls@psi.example.org"),
    "no service headers": form(headers={"Contact": "<sip:ann@198.18.1.9>"}),
    "one Accept-Contact": with_header(
        "Accept-Contact", f'*;+g.3gpp.mcptt;+g.3gpp.icsi-ref="{ICSI}";require;explicit'),
    "broken Accept-Contact": with_header(
        "Accept-Contact", f'*;+g.3gpp.mcptt;require;explicit+g.3gpp.icsi-ref="{ICSI}"'),
    "caller's Answer-Mode": with_header("Answer-Mode", "Manual"),
    "required extensions": with_header("Require", "recipient-list-invite, answermode, timer"),
    "colons": form(fmtp=OPTIONS.replace(";", ":")),
    "mc_queing": form(fmtp=OPTIONS.replace("queueing", "queing")),
    "unknown parameter": form(fmtp=f"mc_novel=7;{OPTIONS}"),
    "capitals and floorid": form(edit=[("udp MCPTT\r\n", "UDP MCPTT\r\na=floorid:0 mstrm:1\r\n")]),
    "no i=speech": form(edit=[("i=speech\r\n", "")]),
    "late i=speech": form(edit=[("i=speech\r\n", ""), ("16000\r\n", "16000\r\ni=speech\r\n")]),
    "blank line": form(edit=[("request\r\n", "request\r\n\r\n")]),
    "spaced boundary": form(content_type="multipart/mixed; boundary={}"),
    "quoted boundary": form(content_type='multipart/mixed;boundary="{}"'),
    "SDP last": form(sdp_last=True),
}


@pytest.fixture
def pair(phones):
    return phones("ann", "engine"), phones("bob", "engine", auto_answer=True)


@pytest.mark.parametrize("name", GROUP_CALL_FORMS)
def test_each_form_of_a_group_call_gives_the_same_call(pair, name):
    ann, bob = pair
    parts, options = GROUP_CALL_FORMS[name]
    call = invite(ann, *parts, **options)
    assert call.response.outcome == (200, None)
    assert {key: value for key, value in call.peer.fmtp.items() if key != "mc_ssrc"} == {
        "mc_queueing": "", "mc_priority": "3", "mc_granted": "", "mc_implicit_request": ""}
    leg = bob.incoming()
    told = leg.invite.info
    assert (told.session, told.request_uri, told.calling_user, told.calling_group) == (
        "prearranged", bob.user, ann.user, uri("engine"))
    assert not (told.emergency or told.alert or told.imminent_peril)
    assert leg.invite["Answer-Mode"] == "Auto"
    assert leg.hear(call.talk())


@pytest.mark.parametrize("fmtp", ["mc_priority=0", ""])
def test_a_missing_priority_is_the_default(pair, fmtp):
    call = accepted(invite(pair[0], fmtp=fmtp))
    assert call.peer.fmtp.get("mc_priority") != "0"
    assert_audible(call, pair[1].incoming())


def test_pcmu_alone_is_enough(phones):
    edit = [("RTP/AVP 97", "RTP/AVP 0"), ("a=rtpmap:97 AMR-WB/16000\r\n", "")]
    talker, listener = (accepted(invite(phones(name), bodies.info(request_uri="chat"), edit=edit))
                        for name in ("ann", "bob"))
    assert listener.hear(talker.talk())


def test_prearranged_joins_a_chat_group_and_tel_names_a_user(phones):
    ann, number = phones("ann"), phones("tel:+15550100", register=False)
    number.contact = f"sip:handset@{number.host}:{number.port}"
    number.user = "tel:+1-555-0100"
    number.register()
    assert_audible(accepted(number.call("chat", session="prearranged")), accepted(ann.call("chat")))


@pytest.mark.parametrize("parts", [
    (bodies.info(session="private"), bodies.recipients("bob")),
    (bodies.info(session="private", request_uri="bob"),),
    (bodies.info(session="private"), (bodies.LIST, (
        '<resource-lists xmlns:cc="urn:ietf:params:xml:ns:copycontrol"><list>'
        '<entry uri="sip:bob@example.org" cc:copyControl="to"/></list></resource-lists>'),
        "Content-Disposition: recipient-list")),
], ids=["no client ID", "callee in mcptt-info", "copyControl"])
def test_each_form_of_a_private_call(pair, parts):
    ann, bob = pair
    call = accepted(invite(ann, *parts))
    leg = bob.incoming()
    assert (leg.invite.info.session, leg.invite.info.calling_user) == ("private", ann.user)
    assert leg.hear(call.talk())


def test_a_false_alert_in_an_ordinary_call_cancels_no_alert(pair, phones):
    ann, bob = pair
    assert ann.message(request_uri="engine", alert=True).status == 200
    accepted(invite(ann, info(KIND, GROUP, flag("alert-ind", "false"))))
    phones("old", "engine").expect("MESSAGE", lambda each: each.info.alert is True)
    assert not bob.received("MESSAGE", lambda each: each.info.alert is False)
    assert ann.message(request_uri="engine", alert=False).status == 200


def test_imminent_peril_with_two_false_alerts(pair):
    ann, bob = pair
    call = invite(ann, info(KIND, GROUP, flag("alert-ind", "false"),
                            flag("imminentperil-ind", "true"), flag("alert-ind", "false")))
    assert call.response.outcome == (200, None)
    assert bob.incoming().invite.info.imminent_peril is True
    assert call.reinvite(imminent_peril=False).status == 200


def test_the_body_decides_an_emergency_whatever_resource_priority_says(pair):
    ann, bob = pair
    sent_on = set()
    for priority in None, "mcptt.15":
        call = accepted(invite(ann, info(KIND, GROUP, flag("emergency-ind", "true")),
                               headers={"Resource-Priority": priority}))
        leg = bob.incoming()
        assert leg.invite.info.emergency is True
        sent_on.update(leg.invite.all("Resource-Priority"))
        assert call.reinvite(emergency=False).status == 200
        call.bye()
        leg.expect("BYE")
    [value] = sent_on
    assert re.fullmatch(r"mcptt[pq]\.\d+", value)


@pytest.mark.parametrize("tags", ["", *(";" + tag for tag in TAGS.split(";")[1:])])
def test_register_with_either_tag_or_none(phones, tags):
    ann = phones("ann", register=False)
    ann.register(headers={"Contact": f"<{ann.contact}>{tags}"})
    assert ann.affiliate("engine").status == 200


@pytest.mark.parametrize("headers", [{"Expires": 3600}, {"Expires": None}, {"Event": "mcptt"}])
def test_each_form_of_an_affiliation(phones, headers):
    ann = phones("ann")
    response = ann.publish(bodies.affiliations("ann", ann.client_id, ["engine"]), headers=headers)
    assert response.status == 200 and re.fullmatch(r"\w+", response["SIP-ETag"])
    assert groups_of(ann) == {"engine"}


def test_an_invitation_suits_a_release_13_client(phones):
    """Message.parts itself insists on exact part headers, a bare boundary and its closing line."""
    old = phones("old", "engine", auto_answer=True)
    call = accepted(invite(phones("ann", "engine"),
                           info(KIND, GROUP, flag("emergency-ind", "true")), fmtp="mc_priority=20"))
    sent = old.incoming().invite
    assert set(sent.parts) == {bodies.SDP, bodies.INFO}
    assert not re.search(r"(?<!\r)\n", sent.text)
    assert not re.search(r"\n\s*\n|/>|<([\w-]+)[^>]*></\1>", sent.parts[bodies.INFO])
    assert (sent.info.request_uri, sent.info.calling_user) == (old.user, uri("ann"))
    assert sent.xml(bodies.INFO).findtext(".//emergency-ind/mcpttBoolean") == "true"
    assert sent["Answer-Mode"] == "Auto"
    assert re.fullmatch(r"mcptt[pq]\.\d+", ",".join(sent.all("Resource-Priority")))
    assert sent.sdp.fmtp["mc_priority"] == "9"
    assert call.reinvite(emergency=False).status == 200


def test_a_release_13_client_is_told_only_session_types_that_it_knows(phones):
    old = phones("old", auto_answer=True)
    phones("bob")
    accepted(phones("ann").call(None, bodies.recipients("old", "bob"), session="first-to-answer"))
    assert old.incoming().invite.info.session == "private"


@pytest.mark.parametrize("text, reason", [
    ('<!DOCTYPE mcpttinfo [<!ENTITY e "x">]><mcpttinfo>&e;</mcpttinfo>', "DTD"),
    ("<mcpttinfo>" + "<a>" * 40 + "</a>" * 40 + "</mcpttinfo>", "nested too deeply"),
    ("<mcpttinfo><mcptt-Params>", "not well formed"),
], ids=["DTD", "deep", "cut"])
def test_bad_xml_is_refused_with_its_cause(phones, text, reason):
    response = phones("ann").request("MESSAGE", (bodies.INFO, text))
    assert response.status == 400 and reason in response["Warning"]


def test_what_is_not_supported_is_named(phones):
    ann = phones("ann")
    response = ann.request("OPTIONS", headers={"Require": "timer, precondition"})
    assert (response.status, response["Unsupported"]) == (420, "precondition")
    response = ann.request("NOTIFY")
    assert response.status == 405 and "INVITE" in response["Allow"]
    response = ann.request("MESSAGE", ("text/plain", "hello"))
    assert response.status == 415 and bodies.INFO in response["Accept"]


def test_too_large_a_body_is_refused(phones):
    response = phones("ann", transport="TCP").request("MESSAGE", info(" " * 2**20))
    assert response.status == 413 and "too large" in response["Warning"]


def test_encrypted_fields_are_refused(phones):
    secret = '<mcptt-request-uri type="Encrypted"><EncryptedData/></mcptt-request-uri>'
    assert invite(phones("ann"), info(KIND, secret)).response.outcome == (403, 140)


def message(first, *headers, method=None, body=""):
    """A message with these headers, and plain ones of the kinds that they leave out."""
    named = {each.partition(":")[0].strip().lower() for each in headers}
    plain = [line for line, short in (
        ("Via: SIP/2.0/UDP handset.invalid;branch=z9hG4bK{address}", "v"),
        ("From: <sip:ann@example.org>;tag=1", "f"), ("To: <sip:ann@example.org>", "t"),
        ("Call-ID: {address}", "i"), (f"CSeq: 1 {method or first.split()[0]}", ""),
        (f"Content-Length: {len(body)}", "l"))
        if not {line.partition(":")[0].lower(), short} & named]
    return "\r\n".join([first, *headers, *plain, "", body])


OPTIONS_LINE = "OPTIONS sip:mcptt@example.org SIP/2.0"
STRANGER = "From: <sip:a%20stranger@example.net>;tag=1"
ODD_SDP = ("v=0\r\no=x 1 1 IN IP4 198.18.1.9\r\ns=-\r\nc=IN IP4 198.18.1.9\r\nt=0 0\r\n"
           "m=audio 4000 RTP/AVP 0 12\r\nm=video 4002 RTP/AVP 31\r\na=rtpmap:31 H261\r\n")

# The kinds of valid message in RFC 4475 clause 3.1.1.
ODD_MESSAGES = {
    "white space": (200, message(
        OPTIONS_LINE, "tO :\r\n sip:mcptt@example.org", 'fROM  : "A \\\\\\"" <sip:a@b>\r\n ;\r\n'
        " tag = 7", "cseq: 0012\r\n  OPTIONS", "Max-Forwards: 0070", "Subject :",
        "Novel: ;;,;\r\n more", "v:  SIP  /  2.0\r\n /UDP\r\n a.invalid ; branch = z9hG4bKw")),
    "escapes": (404, message("INVITE sip:sip%3Aa%40b@example.org SIP/2.0", STRANGER,
                             "m:\r\n <sip:%61@a.invalid;%6Cr>", "c: application/sdp",
                             body=ODD_SDP)),
    "escaped NUL": (403, message("REGISTER sip:example.org SIP/2.0", "t: sip:a%00b@example.org",
                                 "f: sip:a%00b@example.org;tag=1", "m: <sip:%00@a.invalid>")),
    "percent in a method": (501, message("%52EGISTER sip:example.org SIP/2.0", "%54o: x")),
    "marks in a method": (501, message("!odd-_*+`.~'1 sip:a~(b)$/c;d@example.org SIP/2.0")),
    "quoted NUL": (200, message(OPTIONS_LINE, 'To: "\\\0" <sip:ann@example.org>')),
    "name against bracket": (200, message(OPTIONS_LINE, "From: ann<sip:ann@example.org>;tag=1")),
    "long": (404, message(
        "INVITE sip:mcptt@example.org SIP/2.0", f"From: <sip:{'n' * 400}@example.net>;tag=1",
        f"X-{'n' * 200}: {'v' * 900}", "Contact: <sip:a@a.invalid>", "c: application/sdp",
        *(f"Via: SIP/2.0/UDP hop{n}.invalid" for n in range(40)), body=ODD_SDP)),
    "two in a datagram": (200, message(OPTIONS_LINE) + message("BYE sip:a@example.org SIP/2.0")),
    "semicolon in a user": (200, message("OPTIONS sip:a;b=c%40d@example.org SIP/2.0")),
    "transports": (200, message(OPTIONS_LINE, *(
        f"Via: SIP/2.0/{name} a.invalid;branch=z9hG4bK{name}"
        for name in ("UDP", "SCTP", "TLS", "NOVEL")))),
    "binary part": (415, message(
        "MESSAGE sip:mcptt@example.org SIP/2.0", "c: multipart/mixed;boundary=b", body=(
            "--b\r\nContent-Type: application/octet-stream\r\n\r\n\0\1\r\0\r\n--b--\r\n"))),
    "odd reason": (None, message("SIP/2.0 200 = 10**2 × 2", method="INVITE")),
    "no reason": (None, message("SIP/2.0 100 ", method="INVITE")),
}


@pytest.mark.parametrize("name", ODD_MESSAGES)
def test_an_odd_but_valid_message_gets_the_answer_that_it_calls_for(lab, name):
    status, text = ODD_MESSAGES[name]
    address = next(addresses)
    with bound_socket(address, socket.SOCK_DGRAM, SERVER[1]) as sock:
        sock.settimeout(10)
        sock.sendto(text.format(address=address).encode(), SERVER)
        if status is None:
            sock.sendto(message(OPTIONS_LINE).format(address=address).encode(),
                        SERVER)
        while (reply := sock.recv(65535)).startswith(b"SIP/2.0 100"):
            pass
        assert int(reply.split()[1]) == (status or 200), reply
        assert (text.split()[0] if status else "OPTIONS").encode() + b"\r\n" in reply
