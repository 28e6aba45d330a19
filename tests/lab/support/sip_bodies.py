# SPDX-License-Identifier: BSD-3-Clause
"""MCPTT bodies for tests. Each builder returns a part: (content type, text)."""

import re
from types import SimpleNamespace
from xml.etree import ElementTree
from xml.sax.saxutils import escape, quoteattr

SDP = "application/sdp"
INFO = "application/vnd.3gpp.mcptt-info+xml"
LIST = "application/resource-lists+xml"
SETTINGS = "application/poc-settings+xml"
PIDF = "application/pidf+xml"
LOCATION = "application/vnd.3gpp.mcptt-location-info+xml"
MBMS = "application/vnd.3gpp.mcptt-mbms-usage-info+xml"
CONFERENCE = "application/conference-info+xml"
REGROUP = "application/vnd.3gpp.mcptt-regroup+xml"
ALIAS_STATUS = "functional-alias-status-determination"

# Keyword: (element, wrapper), in the order of the schema.
INFO_FIELDS = {
    "token": ("mcptt-access-token", "mcpttString"),
    "session": ("session-type", None),
    "request_uri": ("mcptt-request-uri", "mcpttURI"),
    "calling_user": ("mcptt-calling-user-id", "mcpttURI"),
    "called_party": ("mcptt-called-party-id", "mcpttURI"),
    "calling_group": ("mcptt-calling-group-id", "mcpttURI"),
    "emergency": ("emergency-ind", "mcpttBoolean"),
    "alert": ("alert-ind", "mcpttBoolean"),
    "imminent_peril": ("imminentperil-ind", "mcpttBoolean"),
    "broadcast": ("broadcast-ind", None),
    "organisation": ("mc-org", None),
    "floor_state": ("floor-state", None),
    "associated_group": ("associated-group-id", "mcpttURI"),
    "originated_by": ("originated-by", "mcpttURI"),
    "client_id": ("mcptt-client-id", "mcpttString"),
    "alert_received": ("alert-ind-rcvd", "mcpttBoolean"),
}
INFO_EXTENSIONS = {
    "release_reason": ("release-reason", None),
    "request_type": ("request-type", None),
    "response_type": ("response-type", None),
    "alias": ("functional-alias-URI", "mcpttURI"),
    "call_to_alias": ("call-to-functional-alias-ind", None),
    "called_alias": ("called-functional-alias-URI", "mcpttURI"),
    "multiple_devices": ("multiple-devices-ind", None),
}


def uri(name):
    """"unit1" is short for "sip:unit1@example.org"."""
    return name if ":" in name else f"sip:{name}@example.org"


def element(name, text):
    return f"<{name}>{text}</{name}>"


def info_elements(table, values):
    text = ""
    for key, (name, wrapper) in table.items():
        value = values.pop(key, None)
        if value is None:
            continue
        value = str(value).lower() if isinstance(value, bool) else value
        value = escape(uri(value) if wrapper == "mcpttURI" else value)
        text += (f'<{name} type="Normal">{element(wrapper, value)}</{name}>' if wrapper
                 else element(name, value))
    return text


def info(**values):
    text = info_elements(INFO_FIELDS, values)
    extensions = info_elements(INFO_EXTENSIONS, values)
    assert not values, f"no such fields in mcptt-info: {values}"
    text += element("anyExt", extensions) if extensions else ""
    return INFO, ('<mcpttinfo xmlns="urn:3gpp:ns:mcpttInfo:1.0">'
                  f'{element("mcptt-Params", text)}</mcpttinfo>')


def read_info(root):
    """Every keyword of info() as an attribute: text, True, False, or None if absent."""
    values = {}
    for key, (name, _) in {**INFO_FIELDS, **INFO_EXTENSIONS}.items():
        found = None if root is None else root.find(f".//{name}")
        text = None if found is None else "".join(found.itertext()).strip()
        values[key] = {"true": True, "false": False}.get(text, text)
    return SimpleNamespace(**values)


def sdp(address, audio, floor=None, fmtp="", version=1, audio_lines=(), floor_lines=(),
        proto="RTP/AVP"):
    family = "IP6" if ":" in address else "IP4"
    lines = ["v=0", f"o=- {audio} {version} IN {family} {address}", "s=-",
             f"c=IN {family} {address}", "t=0 0", f"m=audio {audio} {proto} 97", "i=speech",
             "a=rtpmap:97 AMR-WB/16000", *audio_lines]
    if floor is not None:
        lines += [f"m=application {floor} udp MCPTT", *([f"a=fmtp:MCPTT {fmtp}"] if fmtp else []),
                  *floor_lines]
    return SDP, "\r\n".join(lines) + "\r\n"


def read_sdp(text):
    """.media lists each line's kind, endpoint and lines; .audio, .floor and .fmtp are the first."""
    session, *sections = re.split(r"(?m)^m=", text)
    media = []
    for section in sections:
        kind, port = section.split()[:2]
        address = re.search(r"(?m)^c=IN IP[46] ([^/\s]+)", section + "\n" + session)[1]
        media.append(SimpleNamespace(kind=kind, endpoint=(address, int(port)),
                                     lines=section.splitlines()))
    first = {each.kind: each.endpoint for each in reversed(media)}
    options = re.search(r"(?m)^a=fmtp:MCPTT (\S+)", text)
    fmtp = dict(each.partition("=")[::2] for each in options[1].split(";")) if options else {}
    return SimpleNamespace(media=media, audio=first.get("audio"), floor=first.get("application"),
                           fmtp=fmtp)


def recipients(*names):
    entries = "".join(f"<entry uri={quoteattr(uri(name))}/>" for name in names)
    return LIST, ('<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists">'
                  f"<list>{entries}</list></resource-lists>")


def settings(client_id, answer_mode="automatic"):
    return SETTINGS, ('<poc-settings xmlns="urn:oma:params:xml:ns:poc:poc-settings">'
                      f"<entity id={quoteattr(client_id)}><am-settings>"
                      f"{element('answer-mode', answer_mode)}</am-settings></entity>"
                      "</poc-settings>")


def presence(user, client_id, namespace, status, after=""):
    return PIDF, ('<presence xmlns="urn:ietf:params:xml:ns:pidf" '
                  f'xmlns:m="urn:3gpp:ns:{namespace}:1.0" entity={quoteattr(uri(user))}>'
                  f"<tuple id={quoteattr(client_id)}><status>{status}</status></tuple>{after}"
                  "</presence>")


def affiliations(user, client_id, groups, p_id=None):
    status = "".join(f"<m:affiliation group={quoteattr(uri(each))}/>" for each in groups)
    return presence(user, client_id, "mcpttPresInfo", status,
                    element("m:p-id", p_id) if p_id else "")


def aliases(user, client_id, names, take_over=False):
    status = "".join(f"<m:functionalAlias functionalAliasID={quoteattr(uri(each))}/>"
                     for each in names)
    return presence(user, client_id, "mcpttPresInfoFA",
                    status + (element("m:take-over", "true") if take_over else ""))


def access_network(cell):
    """The header for a cell such as "001-01-0000001"."""
    mcc, mnc, identity = cell.split("-")
    return {"P-Access-Network-Info":
            f"3GPP-E-UTRAN-FDD;utran-cell-id-3gpp={mcc}{mnc}0001{identity}"}


def location(cell=None, point=None):
    """A report. `point` is (latitude, longitude) in degrees."""
    text = ""
    if cell:
        mcc, mnc, identity = cell.split("-")
        text += element("CurrentServingEcgi",
                        element("Ecgi", f"{mcc}{mnc:0>3}{int(identity, 16):028b}"))
    if point:
        latitude = int(abs(point[0]) * 2**23 / 90) | (2**23 if point[0] < 0 else 0)
        longitude = int(point[1] * 2**24 // 360) % 2**24
        text += element("CurrentCoordinate",
                        element("longitude", element("threebytes", longitude))
                        + element("latitude", element("threebytes", latitude)))
    return LOCATION, ('<location-info xmlns="urn:3gpp:ns:mcpttLocationInfo:1.0">'
                      f'<Report ReportType="NonEmergency">{element("CurrentLocation", text)}'
                      "</Report></location-info>")


def listening(tmgi, is_listening=True):
    status = element("mbms-listening-status", "listening" if is_listening else "not-listening")
    report = element("mbms-listening-status",
                     status + element("general-purpose", "true") + element("TMGI", tmgi))
    return MBMS, ('<mcptt-mbms-usage-info xmlns="urn:3gpp:ns:mcpttMbmsUsage:1.0">'
                  f"{report}<version>1</version></mcptt-mbms-usage-info>")


def regroup(name, groups=(), users=(), pattern=None, action="create"):
    def listed(outer, inner, names):
        items = "".join(element(inner, uri(each)) for each in names if each)
        return element(outer, items) if items else ""

    text = (listed("preconfig-group-id", "preconfigured-group", [pattern])
            + listed("mcptt-regroup-uri", "mcptt-regroup-uri", [name])
            + listed("groups-for-regroup", "group", groups)
            + listed("users-for-regroup", "user", users) + element("regroup-action", action))
    return REGROUP, ('<mcpttregroup xmlns="urn:3gpp:ns:preconfiguredRegroup:1.0">'
                     f'{element("mcpttregroup-Params", text)}</mcpttregroup>')


def join(parts):
    """One part stays itself, and several become a multipart. A third item adds header lines."""
    if len(parts) == 1 and len(parts[0]) == 2:
        return parts[0]
    boundary = f"b{sum(len(part[1]) for part in parts)}x"
    text = "".join(f"--{boundary}\r\nContent-Type: {kind}\r\n"
                   + "".join(line + "\r\n" for line in headers) + f"\r\n{content}\r\n"
                   for kind, content, *headers in parts)
    return f"multipart/mixed;boundary={boundary}", f"{text}--{boundary}--\r\n"


def split(content_type, text):
    """Maps content types to text. It is as strict as the least tolerant real client."""
    if not content_type:
        return {}
    if not content_type.startswith("multipart/"):
        return {content_type: text}
    boundary = re.search(r"boundary=([\w-]+)$", content_type)[1]
    _, *pieces, closing = text.split("--" + boundary)
    assert closing.startswith("--"), "the multipart is not closed"
    parts = {}
    for piece in pieces:
        head, content = piece.removesuffix("\r\n").split("\r\n\r\n")
        parts[re.search(r"\r\nContent-Type: ([^;\s]+)(\r\n|$)", head)[1]] = content
    return parts


def read_xml(text):
    """The root element, with namespaces taken off the tags."""
    root = ElementTree.fromstring(text)
    for each in root.iter():
        each.tag = each.tag.rpartition("}")[2]
    return root
