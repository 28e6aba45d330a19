/* SPDX-License-Identifier: BSD-3-Clause */

/* Session descriptions, read with sofia-sip. */
#include "lib/bodies/parts.h"

#include <arpa/inet.h>
#include <sofia-sip/sdp.h>
#include <string.h>

#define LINES_MAX 1024
#define LINE_MAX_SIZE 8192
#define MULTICAST_TTL 64

const struct body_media *body_sdp_find(const struct body_sdp *sdp, enum body_media_kind kind,
				       size_t index)
{
	for (size_t i = 0; sdp && i < sdp->media_count; i++)
		if (sdp->media[i].kind == kind && !index--)
			return &sdp->media[i];
	return NULL;
}

const struct body_codec *body_media_codec(const struct body_media *media, const char *name)
{
	for (size_t i = 0; media && i < media->codec_count; i++)
		if (!g_ascii_strcasecmp(media->codecs[i].name, name))
			return &media->codecs[i];
	return NULL;
}

static struct fp_endpoint read_address(const sdp_connection_t *connection)
{
	struct fp_endpoint endpoint = {0};

	if (!connection || !connection->c_address)
		return endpoint;
	if (inet_pton(AF_INET, connection->c_address, endpoint.address) == 1)
		endpoint.family = FP_IPV4;
	else if (inet_pton(AF_INET6, connection->c_address, endpoint.address) == 1)
		endpoint.family = FP_IPV6;
	return endpoint;
}

static uint32_t number_or_zero(const char *text, uint32_t max)
{
	guint64 number;

	return g_ascii_string_to_unsigned(text, 10, 0, max, &number, NULL) ? (uint32_t)number : 0;
}

static void read_floor_option(struct body_floor_options *floor, char *name)
{
	char *value = name + strcspn(name, "=");

	if (*value)
		*value++ = '\0';
	if (!strcmp(name, "mc_queueing") || !strcmp(name, "mc_queing"))
		floor->queueing = true;
	else if (!strcmp(name, "mc_granted"))
		floor->granted = true;
	else if (!strcmp(name, "mc_implicit_request"))
		floor->implicit_request = true;
	else if (!strcmp(name, "mc_no_floor_ctrl"))
		floor->no_floor_control = true;
	else if (!strcmp(name, "mc_priority"))
		floor->priority = (uint8_t)number_or_zero(value, UINT8_MAX);
	else if (!strcmp(name, "mc_ssrc"))
		floor->ssrc = number_or_zero(value, UINT32_MAX);
	else if (!strcmp(name, "mc_floor_ssrc"))
		floor->floor_ssrc = number_or_zero(value, UINT32_MAX);
}

static void read_floor_options(struct body_floor_options *floor, const char *text)
{
	g_autofree char *lower = g_ascii_strdown(text, -1);

	for (char *rest = lower; rest;)
		read_floor_option(floor, strsep(&rest, ";: \t"));
}

static void read_codecs(struct arena *arena, struct body_media *media, const sdp_rtpmap_t *maps)
{
	struct body_codec codecs[BODY_CODECS_MAX];
	size_t count = 0;

	for (const sdp_rtpmap_t *map = maps; map && count < BODY_CODECS_MAX; map = map->rm_next) {
		struct body_codec *codec = &codecs[count];
		const char *fmtp = map->rm_fmtp ?: "";

		/* A codec with its parameters cut off would be another codec. */
		if (!map->rm_encoding || !*map->rm_encoding || !map->rm_rate ||
		    map->rm_rate > UINT32_MAX || strlen(map->rm_encoding) >= sizeof(codec->name) ||
		    strlen(fmtp) >= sizeof(codec->fmtp))
			continue;
		*codec = (struct body_codec){(uint32_t)map->rm_rate, map->rm_pt, "", ""};
		g_strlcpy(codec->name, map->rm_encoding, sizeof(codec->name));
		g_strlcpy(codec->fmtp, fmtp, sizeof(codec->fmtp));
		count++;
	}
	media->codecs = arena_copy(arena, codecs, count * sizeof(*codecs));
	media->codec_count = count;
}

static bool read_tagged_crypto(struct body_crypto *crypto, const char *text)
{
	char *rest;
	guint64 tag = g_ascii_strtoull(text, &rest, 10);

	if (rest == text || tag > UINT32_MAX ||
	    body_crypto_parse(crypto, rest + strspn(rest, " \t")))
		return false;
	crypto->tag = (uint32_t)tag;
	return true;
}

static void read_attributes(struct arena *arena, struct body_media *media,
			    const sdp_attribute_t *attributes)
{
	struct body_crypto crypto[BODY_CRYPTO_MAX];
	size_t count = 0;

	for (const sdp_attribute_t *at = attributes; at; at = at->a_next) {
		if (!at->a_name || !at->a_value)
			continue;
		if (!g_ascii_strcasecmp(at->a_name, "fmtp") && media->kind == BODY_FLOOR)
			read_floor_options(&media->floor, at->a_value);
		else if (!g_ascii_strcasecmp(at->a_name, "key-mgmt"))
			media->key_mgmt = arena_strdup(arena, at->a_value);
		else if (!g_ascii_strcasecmp(at->a_name, "crypto") && count < BODY_CRYPTO_MAX)
			count += read_tagged_crypto(&crypto[count], at->a_value);
	}
	media->crypto = arena_copy(arena, crypto, count * sizeof(*crypto));
	media->crypto_count = count;
	explicit_bzero(crypto, sizeof(crypto));
}

static enum body_media_kind kind_of(const sdp_media_t *line)
{
	if (line->m_type == sdp_media_audio &&
	    (line->m_proto == sdp_proto_rtp || line->m_proto == sdp_proto_srtp))
		return BODY_AUDIO;
	if (line->m_type == sdp_media_application && line->m_format &&
	    !g_ascii_strcasecmp(line->m_format->l_text, "MCPTT"))
		return BODY_FLOOR;
	return BODY_OTHER_MEDIA;
}

static const char *describe_other(struct arena *arena, const sdp_media_t *line)
{
	g_autofree char *type = g_strdup_printf("%u", line->m_rtpmaps ? line->m_rtpmaps->rm_pt : 0);
	g_autofree char *text = g_strjoin(" ", line->m_type_name ?: "-", line->m_proto_name ?: "-",
					  line->m_format ? line->m_format->l_text : type, NULL);

	return arena_strdup(arena, text);
}

static void read_media(struct arena *arena, struct body_media *media, const sdp_media_t *line)
{
	static const enum body_direction directions[] = {
		[sdp_inactive] = BODY_INACTIVE,
		[sdp_sendonly] = BODY_SENDONLY,
		[sdp_recvonly] = BODY_RECVONLY,
		[sdp_sendrecv] = BODY_SENDRECV,
	};

	media->kind = kind_of(line);
	media->direction = directions[line->m_mode];
	media->secure = line->m_proto == sdp_proto_srtp;
	media->endpoint = read_address(sdp_media_connections(line));
	media->endpoint.port = (uint16_t)line->m_port;
	read_attributes(arena, media, line->m_attributes);
	if (media->kind == BODY_AUDIO)
		read_codecs(arena, media, line->m_rtpmaps);
	else if (media->kind == BODY_OTHER_MEDIA)
		media->other = describe_other(arena, line);
}

static const char *read_session(struct body *body, const sdp_session_t *session)
{
	struct body_sdp *sdp = arena_new(&body->arena, struct body_sdp, 1);
	const sdp_attribute_t *key_mgmt = sdp_attribute_find(session->sdp_attributes, "key-mgmt");
	size_t count = 0;

	for (const sdp_media_t *line = session->sdp_media; line; line = line->m_next) {
		if (line->m_port > UINT16_MAX)
			return "an SDP port is above 65535";
		if (++count > BODY_MEDIA_MAX)
			return "the SDP has too many media lines";
	}
	struct body_media *media = arena_new(&body->arena, struct body_media, count);

	for (const sdp_media_t *line = session->sdp_media; line; line = line->m_next)
		read_media(&body->arena, &media[sdp->media_count++], line);
	if (session->sdp_origin) {
		sdp->session_id = session->sdp_origin->o_id;
		sdp->version = session->sdp_origin->o_version;
		sdp->origin = read_address(session->sdp_origin->o_address);
	}
	sdp->key_mgmt = key_mgmt ? arena_strdup(&body->arena, key_mgmt->a_value) : NULL;
	sdp->media = media;
	body->sdp = sdp;
	return NULL;
}

/* sofia-sip allocates without end when a media line has a format that is no token. */
static bool is_media_line(const char *line, size_t length)
{
	static GRegex *grammar;

	if (g_once_init_enter(&grammar))
		g_once_init_leave(
			&grammar,
			g_regex_new(
				/* In raw mode \w and \h would take in Latin-1 too. */
				"(?=[\\t -~]*$)"
				"^m=[\\w.-]+\\h+\\d+(/\\d+)?\\h+\\w[\\w./-]*(\\h+[\\w.*+-]+)*\\h*$",
				G_REGEX_RAW, 0, NULL));
	return g_regex_match_full(grammar, line, (gssize)length, 0, 0, NULL, NULL);
}

/* sofia-sip would refuse the whole description for one codec without a clock rate. */
static bool is_relevant(const char *line, size_t length)
{
	if (!g_ascii_strncasecmp(line, "a=rtpmap:", strlen("a=rtpmap:")))
		return memchr(line, '/', length);
	return strchr("vocma", *line);
}

/* Passes on only the kinds of line that matter here, so that no other can be in the way. */
static const char *select_lines(GString *kept, const char *text)
{
	for (size_t lines = 1; *(text += strspn(text, " \t\r\n")); lines++) {
		size_t length = strcspn(text, "\r\n");

		if (lines > LINES_MAX || length > LINE_MAX_SIZE)
			return "the SDP has too many lines, or too long a line";
		if (text[1] != '=' || (*text == 'm' && !is_media_line(text, length)))
			return "the SDP is malformed";
		if (is_relevant(text, length))
			g_string_append(g_string_append_len(kept, text, (gssize)length), "\r\n");
		text += length;
	}
	return NULL;
}

const char *read_sdp(struct body *body, const char *data, size_t length)
{
	g_autoptr(GString) kept = g_string_sized_new(length);
	const char *why = select_lines(kept, arena_copy(&body->arena, data, length));

	if (!why) {
		sdp_parser_t *parser =
			sdp_parse(NULL, kept->str, (issize_t)kept->len, sdp_f_insane);
		const sdp_session_t *session = sdp_session(parser);

		why = session ? read_session(body, session) : "the SDP is malformed";
		sdp_parser_free(parser);
	}
	explicit_bzero(kept->str, kept->len);
	return why;
}

/* Ends a line with text from a peer, which must not be able to start another. */
static void put_line(GString *out, const char *start, const char *text)
{
	if (!text)
		return;
	g_string_append(out, start);
	g_string_append_len(out, text, (gssize)strcspn(text, "\r\n"));
	g_string_append(out, "\r\n");
}

static void put_address(GString *out, const char *start, const struct fp_endpoint *endpoint)
{
	bool ipv6 = endpoint->family == FP_IPV6;
	char text[INET6_ADDRSTRLEN];

	inet_ntop(ipv6 ? AF_INET6 : AF_INET, endpoint->address, text, sizeof(text));
	g_string_append_printf(out, "%sIN IP%c %s", start, ipv6 ? '6' : '4', text);
	if (!ipv6 && endpoint->address[0] >> 4 == 0xe)
		g_string_append_printf(out, "/%d", MULTICAST_TTL);
	g_string_append(out, "\r\n");
}

static void write_floor_options(GString *out, const struct body_floor_options *floor)
{
	g_autoptr(GString) list = g_string_new(NULL);

	if (floor->queueing)
		g_string_append(list, ";mc_queueing");
	if (floor->priority)
		g_string_append_printf(list, ";mc_priority=%u", floor->priority);
	if (floor->granted)
		g_string_append(list, ";mc_granted");
	if (floor->implicit_request)
		g_string_append(list, ";mc_implicit_request");
	if (floor->ssrc)
		g_string_append_printf(list, ";mc_ssrc=%u", floor->ssrc);
	if (floor->no_floor_control)
		g_string_append(list, ";mc_no_floor_ctrl");
	if (floor->floor_ssrc)
		g_string_append_printf(list, ";mc_floor_ssrc=%u", floor->floor_ssrc);
	if (list->len)
		put_line(out, "a=fmtp:MCPTT ", list->str + 1);
}

static void write_codec(GString *out, const struct body_codec *codec)
{
	g_string_append_printf(out, "a=rtpmap:%u %s/%u\r\n", codec->payload_type, codec->name,
			       codec->rate);
	if (codec->fmtp[0]) {
		g_string_append_printf(out, "a=fmtp:%u", codec->payload_type);
		put_line(out, " ", codec->fmtp);
	}
}

static void write_media_line(GString *out, const struct body_media *media)
{
	unsigned int port = media->endpoint.port;

	if (media->kind == BODY_FLOOR) {
		g_string_append_printf(out, "m=application %u udp MCPTT\r\n", port);
	} else if (media->kind == BODY_OTHER_MEDIA) {
		int type = (int)strcspn(media->other, " \r\n");

		g_string_append_printf(out, "m=%.*s %u", type, media->other, port);
		put_line(out, "", media->other + type);
	} else {
		g_string_append_printf(out, "m=audio %u RTP/%sAVP", port, media->secure ? "S" : "");
		for (size_t i = 0; i < media->codec_count; i++)
			g_string_append_printf(out, " %u", media->codecs[i].payload_type);
		g_string_append(out, media->codec_count ? "\r\ni=speech\r\n" : " 0\r\n");
	}
}

static void write_media(GString *out, const struct body_media *media,
			const struct fp_endpoint *common)
{
	static const char *const directions[] = {
		[BODY_SENDONLY] = "sendonly",
		[BODY_RECVONLY] = "recvonly",
		[BODY_INACTIVE] = "inactive",
	};
	const struct fp_endpoint *own = &media->endpoint;

	write_media_line(out, media);
	if (own->family && (own->family != common->family ||
			    memcmp(own->address, common->address, sizeof(own->address)) != 0))
		put_address(out, "c=", own);
	for (size_t i = 0; i < media->codec_count; i++)
		write_codec(out, &media->codecs[i]);
	write_floor_options(out, &media->floor);
	for (size_t i = 0; i < media->crypto_count; i++) {
		g_string_append_printf(out, "a=crypto:%u ", media->crypto[i].tag);
		write_crypto(&media->crypto[i], out);
		g_string_append(out, "\r\n");
	}
	put_line(out, "a=key-mgmt:", media->key_mgmt);
	if (own->port)
		put_line(out, "a=", directions[media->direction]);
}

void write_sdp(const struct body *body, GString *out)
{
	const struct body_sdp *sdp = body->sdp;
	const struct fp_endpoint *common = &sdp->origin;

	for (size_t i = sdp->media_count; i--;)
		if (sdp->media[i].endpoint.family)
			common = &sdp->media[i].endpoint;
	g_string_append_printf(out, "v=0\r\no=- %" G_GUINT64_FORMAT " %" G_GUINT64_FORMAT,
			       sdp->session_id, sdp->version);
	put_address(out, " ", sdp->origin.family ? &sdp->origin : common);
	put_address(out, "s=-\r\nc=", common);
	g_string_append(out, "t=0 0\r\n");
	put_line(out, "a=key-mgmt:", sdp->key_mgmt);
	for (size_t i = 0; i < sdp->media_count; i++)
		write_media(out, &sdp->media[i], common);
}
