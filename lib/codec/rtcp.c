/* SPDX-License-Identifier: BSD-3-Clause */

/* Splits RTCP datagrams. */
#include "lib/codec/rtcp.h"

#include <errno.h>

#include "lib/codec/rtp.h"

static enum rtcp_kind app_kind(const uint8_t *name)
{
	if (memcmp(name, "MCPT", 4) == 0)
		return RTCP_MCPT;
	if (memcmp(name, "MCPC", 4) == 0)
		return RTCP_MCPC;
	if (memcmp(name, "MCMC", 4) == 0 || memcmp(name, "MCCP", 4) == 0)
		return RTCP_MCMC;
	return RTCP_OTHER_APP;
}

int rtcp_next(struct octets *rest, struct rtcp_packet *packet)
{
	const uint8_t *data = rest->data;

	if (rest->length == 0)
		return 0;
	if (rest->length < 4 || (data[0] & RTP_VERSION_MASK) != RTP_VERSION_2 ||
	    !rtp_is_rtcp(data, rest->length))
		return -EBADMSG;

	size_t size = 4 + (size_t)4 * load_be16(data + 2);

	if (size > rest->length)
		return -EBADMSG;

	size_t header = data[1] == RTCP_TYPE_APP ? RTCP_APP_HEADER_SIZE : 4;
	size_t padding = data[0] & RTP_PADDING ? data[size - 1] : 0;

	if (header + padding > size || (data[0] & RTP_PADDING && padding == 0))
		return -EBADMSG;

	*packet = (struct rtcp_packet){
		.whole = {data, size},
		.body = {data + header, size - header - padding},
		.kind = data[1] == RTCP_TYPE_APP ? app_kind(data + 8) : RTCP_ORDINARY,
		.ssrc = size >= 8 ? load_be32(data + RTCP_SSRC_OFFSET) : 0,
		.type = data[1],
		.subtype = data[0] & 0x1f,
	};
	*rest = octets_after(*rest, size);
	return 1;
}

bool rtcp_is_valid(struct octets datagram)
{
	struct rtcp_packet packet;
	int result = rtcp_next(&datagram, &packet);

	while (result > 0 && datagram.length > 0)
		result = rtcp_next(&datagram, &packet);
	return result > 0;
}
