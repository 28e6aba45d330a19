/* SPDX-License-Identifier: BSD-3-Clause */

/* mcptt-mbms-usage-info: TS 24.379 annex F.2. */
#include "lib/bodies/parts.h"

#include <string.h>

#define SERVICE_ID_SIZE 3
#define AREA_DIGITS 4
#define OLD_AREAS_MAX 256

static bool read_hex(uint8_t *bytes, const char *text, size_t count)
{
	for (size_t i = 0; i < count; i++) {
		int high = g_ascii_xdigit_value(text[2 * i]);
		int low = high < 0 ? -1 : g_ascii_xdigit_value(text[2 * i + 1]);

		if (low < 0)
			return false;
		bytes[i] = (uint8_t)(high << 4 | low);
	}
	return true;
}

/* A TMGI without its network ends in zeros. */
static bool read_tmgi(uint8_t tmgi[BODY_TMGI_SIZE], const char *text)
{
	size_t digits = text ? strlen(text) : 0;

	memset(tmgi, 0, BODY_TMGI_SIZE);
	return (digits == 2UL * BODY_TMGI_SIZE || digits == 2UL * SERVICE_ID_SIZE) &&
	       read_hex(tmgi, text, digits / 2);
}

/* The older layout has one string, led by a count byte; the newer has an element for each area. */
static void read_areas(struct arena *arena, struct body_announcement *announcement,
		       const xmlNode *parent)
{
	g_autoptr(GString) digits = g_string_new(NULL);

	for (const char *c = xml_text(arena, parent) ?: ""; *c; c++)
		if (!g_ascii_isspace(*c))
			g_string_append_c(digits, *c);
	uint16_t *areas = arena_new(arena, uint16_t, digits->len / AREA_DIGITS);
	uint8_t bytes[2];

	for (size_t i = digits->len % AREA_DIGITS; i < digits->len; i += AREA_DIGITS)
		if (read_hex(bytes, digits->str + i, sizeof(bytes)))
			areas[announcement->area_count++] = (uint16_t)(bytes[0] << 8 | bytes[1]);
	announcement->areas = areas;
}

static void read_announcements(struct arena *arena, struct body_mbms *mbms, const xmlNode *root)
{
	struct body_announcement *all =
		arena_new(arena, struct body_announcement, xml_count(root, "announcement"));
	uint32_t common_line = 0;

	mbms->release_13 = xml_number(xml_child(root, "GPMS"), &common_line);
	XML_FOREACH(node, root, "announcement") {
		struct body_announcement *one = &all[mbms->announcement_count];
		uint32_t line = common_line;
		uint32_t qci = 0;

		if (!read_tmgi(one->tmgi, xml_text(arena, xml_child(node, "TMGI"))))
			continue;
		xml_number(xml_child(node, "QCI"), &qci);
		xml_number(xml_child(node, "GPMS"), &line);
		one->qci = qci <= UINT8_MAX ? (uint8_t)qci : 0;
		one->general_purpose_line = line <= BODY_MEDIA_MAX ? (uint8_t)line : 0;
		read_areas(arena, one, xml_child(node, "mbms-service-areas"));
		mbms->announcement_count++;
	}
	mbms->announcements = all;
}

static void read_listening(struct arena *arena, struct body_mbms *mbms, const xmlNode *parent)
{
	const xmlNode *status = xml_child(parent, "mbms-listening-status");
	uint8_t(*tmgis)[BODY_TMGI_SIZE] =
		arena_alloc(arena, xml_count(parent, "TMGI") * BODY_TMGI_SIZE);

	if (xml_text_is(status, "listening"))
		mbms->listening = BODY_TRUE;
	else if (xml_text_is(status, "not-listening"))
		mbms->listening = BODY_FALSE;
	mbms->general_purpose = xml_flag(xml_child(parent, "general-purpose")) == BODY_TRUE;
	mbms->session_id = xml_text(arena, xml_child(parent, "session-id"));
	XML_FOREACH(node, parent, "TMGI")
		mbms->tmgi_count += read_tmgi(tmgis[mbms->tmgi_count], xml_text(arena, node));
	mbms->tmgis = tmgis;
}

void read_mbms(struct body *body, const xmlNode *root)
{
	struct body_mbms *mbms = arena_new(&body->arena, struct body_mbms, 1);

	read_listening(&body->arena, mbms, xml_child(root, "mbms-listening-status"));
	read_announcements(&body->arena, mbms, root);
	body->mbms = mbms;
}

static void write_tmgi(GString *out, const uint8_t tmgi[BODY_TMGI_SIZE])
{
	size_t size = tmgi[3] || tmgi[4] || tmgi[5] ? BODY_TMGI_SIZE : SERVICE_ID_SIZE;

	g_string_append(out, "<TMGI>");
	for (size_t i = 0; i < size; i++)
		g_string_append_printf(out, "%02X", tmgi[i]);
	g_string_append(out, "</TMGI>");
}

static void write_areas(GString *out, const struct body_announcement *one, bool release_13)
{
	size_t count = release_13 ? MIN(one->area_count, OLD_AREAS_MAX) : one->area_count;

	g_string_append(out, "<mbms-service-areas>");
	if (release_13)
		g_string_append_printf(out, "%02zX", count - 1);
	for (size_t i = 0; i < count; i++)
		g_string_append_printf(
			out,
			release_13 ? "%04X" : "<mbms-service-area-id>%04X</mbms-service-area-id>",
			one->areas[i]);
	g_string_append(out, "</mbms-service-areas>");
}

static void write_announcement(GString *out, const struct body_announcement *one, bool release_13)
{
	g_string_append(out, "<announcement>");
	write_tmgi(out, one->tmgi);
	if (one->qci)
		xml_put_number(out, "QCI", one->qci);
	if (one->area_count)
		write_areas(out, one, release_13);
	if (release_13)
		g_string_append(out, "</announcement>");
	if (one->general_purpose_line)
		xml_put_number(out, "GPMS", one->general_purpose_line);
	if (!release_13)
		g_string_append(out, "</announcement>");
}

static void write_listening(GString *out, const struct body_mbms *mbms)
{
	g_string_append(out, "<mbms-listening-status>");
	xml_put(out, "mbms-listening-status",
		mbms->listening == BODY_TRUE ? "listening" : "not-listening");
	xml_put(out, "session-id", mbms->session_id);
	xml_put(out, "general-purpose", mbms->general_purpose ? "true" : NULL);
	for (size_t i = 0; i < mbms->tmgi_count; i++)
		write_tmgi(out, mbms->tmgis[i]);
	g_string_append(out, "</mbms-listening-status>");
}

void write_mbms(const struct body *body, GString *out)
{
	const struct body_mbms *mbms = body->mbms;

	g_string_append(out, "<mcptt-mbms-usage-info xmlns=\"urn:3gpp:ns:mcpttMbmsUsage:1.0\">");
	if (mbms->listening != BODY_ABSENT)
		write_listening(out, mbms);
	for (size_t i = 0; i < mbms->announcement_count; i++)
		write_announcement(out, &mbms->announcements[i], mbms->release_13);
	g_string_append(out, "<version>1</version></mcptt-mbms-usage-info>");
}
