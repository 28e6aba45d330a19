/* SPDX-License-Identifier: BSD-3-Clause */

/* The names and meanings of the counters. */
#include "dataplane/stats/counters.h"

static const struct {
	const char *name;
	const char *help;
} descriptions[COUNTERS] = {
	[COUNTER_NONE] = {"", ""},
	[COUNT_RX_PACKETS] = {"rx_packets", "Frames taken from ports"},
	[COUNT_TX_PACKETS] = {"tx_packets", "Frames that ports accepted"},
	[COUNT_VOICE_PACKETS] = {"voice_packets", "Packets accepted from talkers"},
	[COUNT_FLOOR_MESSAGES] = {"floor_messages", "Floor messages acted on"},
	[COUNT_RTCP_PACKETS] = {"rtcp_packets", "Ordinary RTCP packets, which end here"},
	[COUNT_HANDED_OVER] = {"handed_over", "Packets passed to their call's home worker"},
	[COUNT_LATCHED] = {"latched", "Changes of a participant's port by latching"},
	[COUNT_REASSEMBLED] = {"reassembled", "Datagrams put together from fragments"},
	[COUNT_NEIGHBOUR_MESSAGES] = {"neighbour_messages", "ARP and neighbour discovery received"},
	[COUNT_ECHO_REPLIES] = {"echo_replies", "ICMP echo requests answered"},
	[COUNT_EVENTS_LOST] = {"worker_events_lost", "Events that found the worker's ring full"},
	[DROP_FRAME_MALFORMED] = {"frame_malformed", "A short Ethernet frame, or bad ARP"},
	[DROP_NOT_FOR_US] = {"not_for_us", "For another MAC address, VLAN or IP address"},
	[DROP_UNKNOWN_PROTOCOL] = {"unknown_protocol", "Not UDP, ARP, echo or neighbour discovery"},
	[DROP_IP_MALFORMED] = {"ip_malformed", "A bad IP version, length or source address"},
	[DROP_IP_CHECKSUM] = {"ip_checksum", "A wrong IPv4 header checksum"},
	[DROP_FRAGMENT] = {"fragment", "A fragment of a datagram that never became whole"},
	[DROP_UDP_MALFORMED] = {"udp_malformed", "A bad UDP length or source port"},
	[DROP_UDP_CHECKSUM] = {"udp_checksum", "A wrong UDP checksum"},
	[DROP_TOO_LONG] = {"too_long", "More than 2,048 bytes of payload"},
	[DROP_ICMP_MALFORMED] = {"icmp_malformed", "A bad ICMP length, checksum or hop limit"},
	[DROP_ICMP_RATE] = {"icmp_rate", "ARP or ICMP beyond a worker's rate limit"},
	[DROP_STRANGER] = {"stranger", "No participant has that address and local port"},
	[DROP_WRONG_PORT] = {"wrong_port", "From a port that the latching policy refuses"},
	[DROP_NOT_IN_CALL] = {"not_in_call", "From a participant that is in no call"},
	[DROP_RATE_LIMIT] = {"rate_limit", "Beyond a participant's rate limit"},
	[DROP_RTP_MALFORMED] = {"rtp_malformed", "A bad RTP version, length, extension or padding"},
	[DROP_RTCP_MALFORMED] = {"rtcp_malformed", "A bad RTCP version or length"},
	[DROP_NOT_TALKER] = {"not_talker", "Voice from a participant without the floor"},
	[DROP_FLOOR_MALFORMED] = {"floor_malformed", "A floor message that is cut or unknown"},
	[DROP_FLOOR_UNEXPECTED] = {"floor_unexpected", "A floor message with no procedure now"},
	[DROP_NO_KEY] = {"no_key", "A protected leg lacks the key for the packet"},
	[DROP_SRTP_MALFORMED] = {"srtp_malformed", "Too short or too long to be protected"},
	[DROP_SRTP_UNKNOWN_KEY] = {"srtp_unknown_key", "Its MKI names no key in force"},
	[DROP_SRTP_AUTHENTICATION] = {"srtp_authentication", "Tampered with, or under a wrong key"},
	[DROP_SRTP_REPLAY] = {"srtp_replay", "A protected packet seen before, or too old"},
	[DROP_SRTP_EXHAUSTED] = {"srtp_exhausted", "The key has protected all that it may"},
	[DROP_HANDOVER_FULL] = {"handover_full", "The ring to the call's home worker was full"},
	[DROP_OVERLOAD] = {"overload", "Copies shed because the backlog was full"},
	[DROP_LATE] = {"late", "Copies that waited too long in the backlog"},
	[DROP_NO_BUFFER] = {"no_buffer", "Copies for which the pool had no buffer"},
	[DROP_NO_NEIGHBOUR] = {"no_neighbour", "Copies whose next hop did not answer in time"},
	[DROP_TX_FULL] = {"tx_full", "Frames that a port would not take"},
};

const char *counter_name(enum counter counter)
{
	return descriptions[counter].name;
}

const char *counter_help(enum counter counter)
{
	return descriptions[counter].help;
}

uint64_t counters_dropped(const struct counters *counters)
{
	uint64_t sum = 0;

	for (enum counter counter = DROP_FIRST; counter < COUNTERS; counter++)
		sum += counter_read(counters, counter);
	return sum;
}
