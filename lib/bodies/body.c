/* SPDX-License-Identifier: BSD-3-Clause */

/* Finds the parts of a body by their content types, and assembles multiparts. */
#include "lib/bodies/parts.h"

#include <errno.h>
#include <sofia-sip/msg.h>
#include <sofia-sip/msg_mime.h>
#include <sofia-sip/msg_mime_protos.h>
#include <sofia-sip/sip_header.h>
#include <sofia-sip/sip_parser.h>
#include <string.h>

#define VENDOR "application/vnd.3gpp."
#define AT(member) offsetof(struct body, member)

/* In the order in which they are written. */
static const struct kind {
	const char *type;
	const char *root; /* NULL: SDP */
	size_t offset;
	part_read_fn *read;
	part_write_fn *write;
} kinds[] = {
	{"application/sdp", NULL, AT(sdp), NULL, write_sdp},
	{VENDOR "mcptt-info+xml", "mcpttinfo", AT(info), read_info, write_info},
	{"application/resource-lists+xml", "resource-lists", AT(recipients), read_recipients,
	 write_recipients},
	{"application/poc-settings+xml", "poc-settings", AT(settings), read_settings,
	 write_settings},
	{"application/pidf+xml", "presence", AT(presence), read_presence, write_presence},
	{VENDOR "mcptt-location-info+xml", "location-info", AT(location), read_location,
	 write_location},
	{VENDOR "mcptt-mbms-usage-info+xml", "mcptt-mbms-usage-info", AT(mbms), read_mbms,
	 write_mbms},
	{"application/conference-info+xml", "conference-info", AT(conference), read_conference,
	 write_conference},
	{VENDOR "mcptt-regroup+xml", "mcpttregroup", AT(regroup), read_regroup, write_regroup},
};

const char body_accepted_types[] =
	"application/sdp, multipart/mixed, " VENDOR "mcptt-info+xml, "
	"application/resource-lists+xml, application/poc-settings+xml, application/pidf+xml, " VENDOR
	"mcptt-location-info+xml, " VENDOR "mcptt-mbms-usage-info+xml, " VENDOR
	"mcptt-regroup+xml, message/sip";

static bool has_part(const struct body *body, const struct kind *kind)
{
	const void *part;

	memcpy(&part, (const char *)body + kind->offset, sizeof(part));
	return part;
}

/* A part that is yet to be read. Containers add their own parts to the list. */
struct part {
	const char *type; /* the whole Content-Type */
	const char *data;
	size_t length;
	unsigned int depth;
};

struct reader {
	struct body *body;
	su_home_t home[1];
	struct part parts[BODY_PARTS_MAX + 1];
	size_t count;
};

static int fail(struct reader *reader, int error, const char *why)
{
	g_strlcpy(reader->body->error, why, sizeof(reader->body->error));
	return error;
}

static int add_part(struct reader *reader, const struct part *parent, const char *type,
		    const char *data, size_t length)
{
	if (reader->count == G_N_ELEMENTS(reader->parts) || parent->depth == BODY_NESTING_MAX)
		return fail(reader, -EMSGSIZE, "the body has too many parts");
	if (type && length)
		reader->parts[reader->count++] =
			(struct part){type, data, length, parent->depth + 1};
	return 0;
}

/*
 * Splits a MIME entity at its first blank line, unfolds its headers into the arena, and returns
 * where its content starts.
 */
static const char *split_entity(struct arena *arena, const char *data, const char *end,
				char **headers)
{
	const char *line = data;

	while (line < end && *line != '\n' &&
	       !(*line == '\r' && line + 1 < end && line[1] == '\n')) {
		const char *newline = memchr(line, '\n', (size_t)(end - line));

		line = newline ? newline + 1 : end;
	}
	*headers = arena_copy(arena, data, (size_t)(line - data));
	for (char *c = *headers; *c; c++)
		if (*c == '\r' || (*c == '\n' && (c[1] == ' ' || c[1] == '\t')))
			*c = ' ';
	return line == end ? end : line + (*line == '\r' ? 2 : 1);
}

static const char *content_type_of(char *headers)
{
	while (headers) {
		char *value = strsep(&headers, "\n");
		char *name = g_strstrip(strsep(&value, ":"));

		if (value && (!g_ascii_strcasecmp(name, "Content-Type") || !strcmp(name, "c")))
			return g_strstrip(value);
	}
	return NULL;
}

static int add_entity(struct reader *reader, const struct part *parent, const char *start,
		      const char *end)
{
	char *headers;

	if (end > start && end[-1] == '\r')
		end--;
	const char *content = split_entity(&reader->body->arena, start, end, &headers);

	return add_part(reader, parent, content_type_of(headers), content, (size_t)(end - content));
}

/* What follows the boundary if the line is a delimiter, or NULL. */
static const char *after_delimiter(const char *line, const char *end, const char *boundary)
{
	size_t length = strlen(boundary);

	if ((size_t)(end - line) < length + 2 || line[0] != '-' || line[1] != '-' ||
	    memcmp(line + 2, boundary, length) != 0)
		return NULL;
	line += length + 2;
	return line == end || g_ascii_isspace(*line) || (end - line >= 2 && !memcmp(line, "--", 2))
		       ? line
		       : NULL;
}

/* Split here, not by sofia-sip, so that the limit on parts holds before any is parsed. */
static int read_multipart(struct reader *reader, const struct part *part,
			  const msg_content_type_t *type)
{
	const char *boundary = msg_params_find(type->c_params, "boundary");
	const char *end = part->data + part->length;
	const char *start = NULL;
	size_t seen = 0;

	if (boundary && *boundary == '"')
		boundary = msg_unquote_dup(reader->home, boundary);
	if (!boundary || !*boundary)
		return fail(reader, -EBADMSG, "the multipart has no boundary");
	for (const char *line = part->data, *next; line < end; line = next) {
		const char *newline = memchr(line, '\n', (size_t)(end - line));
		const char *rest = after_delimiter(line, end, boundary);

		next = newline ? newline + 1 : end;
		if (!rest)
			continue;
		if (seen++ > BODY_PARTS_MAX)
			return fail(reader, -EMSGSIZE, "the body has too many parts");
		int error = start && start < line ? add_entity(reader, part, start, line - 1) : 0;

		if (error || (rest < end && *rest == '-'))
			return error;
		start = next;
	}
	if (!start)
		return fail(reader, -EBADMSG, "the multipart does not use its boundary");
	return add_entity(reader, part, start, end);
}

static void describe_register(struct reader *reader, const sip_t *sip)
{
	struct arena *arena = &reader->body->arena;
	struct body_register *inner = arena_new(arena, struct body_register, 1);
	const sip_contact_t *contact = sip->sip_contact;

	if (contact) {
		const char *icsi = msg_params_find(contact->m_params, "+g.3gpp.icsi-ref");

		inner->mcptt = msg_params_find(contact->m_params, "+g.3gpp.mcptt") ||
			       (icsi && strcasestr(icsi, "icsi.mcptt"));
		inner->contact = arena_strdup(arena, url_as_string(reader->home, contact->m_url));
		inner->instance =
			arena_strdup(arena, msg_params_find(contact->m_params, "+sip.instance"));
	}
	for (const sip_unknown_t *header = sip->sip_unknown; header; header = header->un_next)
		if (!g_ascii_strcasecmp(header->un_name, "P-Access-Network-Info"))
			inner->access_network = arena_strdup(arena, header->un_value);
	reader->body->inner_register = inner;
}

/* Only a REGISTER matters; the core's response may lie beside it. */
static int read_message(struct reader *reader, const struct part *part)
{
	static const char method[] = "REGISTER ";
	const char *end = part->data + part->length;
	char *headers;

	if (part->length < strlen(method) || memcmp(part->data, method, strlen(method)) != 0)
		return 0;
	const char *content = split_entity(&reader->body->arena, part->data, end, &headers);
	g_autofree char *head =
		g_strdup_printf("%.*s\r\n\r\n", (int)(content - part->data), part->data);
	msg_t *message = msg_make(sip_default_mclass(), 0, head, (ssize_t)strlen(head));
	const sip_t *sip = sip_object(message);
	bool valid = sip && sip->sip_request;

	if (valid)
		describe_register(reader, sip);
	msg_destroy(message);
	if (!valid)
		return fail(reader, -EBADMSG, "the enclosed REGISTER is malformed");
	return add_part(reader, part, content_type_of(headers), content, (size_t)(end - content));
}

static int read_document(struct reader *reader, const struct part *part, const struct kind *kind)
{
	const char *why;
	xmlDoc *document = xml_parse(part->data, part->length, &why);
	const xmlNode *root = document ? xmlDocGetRootElement(document) : NULL;

	if (xml_is(root, kind->root))
		kind->read(reader->body, root);
	else if (document)
		why = "the XML is not what its content type says";
	xmlFreeDoc(document);
	return why ? fail(reader, -EBADMSG, why) : 0;
}

static int read_leaf(struct reader *reader, const struct part *part, const struct kind *kind)
{
	if (has_part(reader->body, kind))
		return 0;
	if (kind->root)
		return read_document(reader, part, kind);
	const char *why = read_sdp(reader->body, part->data, part->length);

	return why ? fail(reader, -EBADMSG, why) : 0;
}

static int read_part(struct reader *reader, const struct part *part)
{
	const msg_content_type_t *type = msg_content_type_make(reader->home, part->type);
	const char *name = type && type->c_type ? type->c_type : "";

	if (type && !g_ascii_strncasecmp(name, "multipart/", strlen("multipart/")))
		return read_multipart(reader, part, type);
	if (!g_ascii_strcasecmp(name, "message/sip"))
		return read_message(reader, part);
	for (size_t i = 0; i < G_N_ELEMENTS(kinds); i++)
		if (!g_ascii_strcasecmp(name, kinds[i].type))
			return read_leaf(reader, part, &kinds[i]);
	return part->depth ? 0 : fail(reader, -EPROTONOSUPPORT, "the content type is unknown");
}

int body_read(struct body *body, const char *content_type, const char *data, size_t length)
{
	struct reader reader = {
		.body = body,
		.home = {SU_HOME_INIT(reader.home)},
		.parts = {{content_type ?: "", data, length, 0}},
		.count = length > 0,
	};
	int error = 0;

	*body = (struct body){0};
	if (length > BODY_SIZE_MAX)
		return fail(&reader, -EMSGSIZE, "the body is too large");
	for (size_t i = 0; i < reader.count && !error; i++)
		error = read_part(&reader, &reader.parts[i]);
	su_home_deinit(reader.home);
	return error;
}

void body_free(struct body *body)
{
	arena_free(&body->arena);
	*body = (struct body){0};
}

static void write_content(GString *out, const struct body *body, const struct kind *kind)
{
	if (kind->root)
		g_string_append(out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>");
	kind->write(body, out);
}

static void write_headers(GString *out, const struct body *body, const struct kind *kind)
{
	g_string_append_printf(out, "Content-Type: %s\r\n", kind->type);
	if (kind->write == write_sdp && body->mbms)
		g_string_append(out, "Content-Disposition: render\r\n");
	if (kind->write == write_recipients) {
		g_string_append(out, "Content-Disposition: recipient-list\r\n");
		if (body->recipients_id)
			g_string_append_printf(out, "Content-ID: <%s>\r\n", body->recipients_id);
	}
	g_string_append(out, "\r\n");
}

/* Some clients look for the boundary anywhere, so it fails if the content holds it at all. */
static bool write_multipart(GString *out, const struct body *body, const char *boundary)
{
	g_string_truncate(out, 0);
	for (size_t i = 0; i < G_N_ELEMENTS(kinds); i++) {
		if (!has_part(body, &kinds[i]))
			continue;
		g_string_append_printf(out, "--%s\r\n", boundary);
		size_t start = out->len;

		write_headers(out, body, &kinds[i]);
		write_content(out, body, &kinds[i]);
		if (strstr(out->str + start, boundary))
			return false;
		g_string_append(out, "\r\n");
	}
	g_string_append_printf(out, "--%s--\r\n", boundary);
	return true;
}

void body_write(const struct body *body, struct body_text *text)
{
	GString *out = g_string_sized_new(1024);
	const struct kind *last = NULL;
	char boundary[24] = "mcptt-part";
	size_t count = 0;

	for (size_t i = 0; i < G_N_ELEMENTS(kinds); i++) {
		if (has_part(body, &kinds[i])) {
			last = &kinds[i];
			count++;
		}
	}
	if (count > 1 || (body->recipients && body->recipients_id)) {
		while (!write_multipart(out, body, boundary))
			g_snprintf(boundary, sizeof(boundary), "part%08x", g_random_int());
		g_snprintf(text->content_type, sizeof(text->content_type),
			   "multipart/mixed;boundary=%s", boundary);
	} else {
		g_strlcpy(text->content_type, last ? last->type : "", sizeof(text->content_type));
		if (last)
			write_content(out, body, last);
	}
	text->length = out->len;
	text->data = g_string_free(out, false);
}
