# SPDX-License-Identifier: BSD-3-Clause
"""Has tshark read floor messages, and compares what it finds with support.wire."""

import struct
import subprocess

from support.wire import Floor, Type

PREFIX = "rtcp.app_data.mcptt."
# For each of tshark's fields, what it must show for a message.
VIEWS = {
    "rtcp.app.subtype": lambda m: m.type | 0x10 * m.ack,
    "rtcp.ssrc.identifier": lambda m: f"0x{m.ssrc:08x}",
    "rtcp.mcptt.granted_partys_id": lambda m: m.granted_party,
    "rtcp.mcptt.func_alias": lambda m: ",".join(m.aliases) if m.aliases else m.alias,
    PREFIX + "user_id": lambda m: ",".join(m.granted_users) if m.granted_users else m.user,
    PREFIX + "duration": lambda m: m.duration,
    PREFIX + "priority": lambda m: m.priority,
    PREFIX + "floor_ind": lambda m: m.indicator,
    PREFIX + "rej_cause.floor_deny": lambda m: m.cause if m.type == Type.DENY else None,
    PREFIX + "rej_cause.floor_revoke": lambda m: m.cause if m.type == Type.REVOKE else None,
    PREFIX + "queue_pos_inf": lambda m: m.queue_info and m.queue_info[0],
    PREFIX + "queue_pri_lev": lambda m: m.queue_info and m.queue_info[1],
    PREFIX + "perm_to_req_floor": lambda m: m.permission,
    PREFIX + "msg_seq_num": lambda m: m.sequence,
    PREFIX + "source": lambda m: m.source,
    PREFIX + "msg_type": lambda m: m.acked_type,
    PREFIX + "rtcp": lambda m: m.audio_ssrc,
    PREFIX + "queueing_cap": lambda m: m.track and m.track[0],
    PREFIX + "floor_participant_ref": lambda m: m.track and ",".join(
        str(each) for each, in struct.iter_unpack("!I", m.track[10:])),
    "_ws.malformed": lambda m: None,
}


def capture(datagrams):
    """A pcap file of raw IPv4, with the datagrams on port 5000."""
    data = struct.pack("<IHHiIII", 0xa1b2c3d4, 2, 4, 0, 0, 65535, 228)
    for datagram in datagrams:
        size = 28 + len(datagram)
        data += struct.pack("<IIII", 0, 0, size, size)
        data += struct.pack("!BxH4xBB10xHHH2x", 0x45, size, 64, 17, 5000, 5000, size - 20)
        data += datagram
    return data


def known(message):
    """tshark 4.0 misreads the List of SSRCs, and has no Queued Floor Requests."""
    return message.ssrcs is None and message.type != Type.QUEUED_REQUESTS


def judge(datagrams):
    """Asserts that tshark agrees on each message that it knows, and returns their types."""
    datagrams = [each for each in set(datagrams) if known(Floor.decode(each))]
    command = ["tshark", "-n", "-r", "-", "-d", "udp.port==5000,rtcp", "-T", "fields"]
    output = subprocess.run(command + [f"-e{name}" for name in VIEWS], input=capture(datagrams),
                            capture_output=True, check=True).stdout.decode()
    messages = [Floor.decode(each) for each in datagrams]
    for message, line in zip(messages, output.splitlines(), strict=True):
        expected = {name: "" if view(message) is None else str(view(message))
                    for name, view in VIEWS.items()}
        differences = set(zip(VIEWS, line.split("\t"))) ^ expected.items()
        assert not differences, f"{message}: {sorted(differences)}"
    return {message.type for message in messages}
