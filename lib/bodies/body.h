/* SPDX-License-Identifier: BSD-3-Clause */

/* The body of a SIP message, read into plain structs and written from them. */
#pragma once

#include "lib/bodies/arena.h"
#include "lib/bodies/documents.h"
#include "lib/bodies/sdp.h"

/* Limits on what is read. XML with a DTD is refused, so there are no entities to expand. */
#define BODY_SIZE_MAX (1 << 20)
#define BODY_PARTS_MAX 16
#define BODY_NESTING_MAX 4 /* multiparts and messages inside each other */
#define BODY_XML_DEPTH_MAX 32
#define BODY_XML_ATTRIBUTES_MAX 64 /* of one element */

#define BODY_ERROR_SIZE 96

/* The client's own REGISTER, inside a third-party one. Its bodies count as the outer message's. */
struct body_register {
	bool mcptt; /* its Contact has either MCPTT feature tag */
	const char *contact;
	const char *instance; /* +sip.instance */
	const char *access_network; /* P-Access-Network-Info */
};

/* Each part is NULL if absent. To write a body, point the parts at structs of your own. */
struct body {
	const struct body_sdp *sdp;
	const struct body_info *info;
	const struct body_list *recipients; /* resource-lists */
	const struct body_settings *settings;
	const struct body_presence *presence;
	const struct body_location *location;
	const struct body_mbms *mbms;
	const struct body_conference *conference;
	const struct body_regroup *regroup;
	const struct body_register *inner_register; /* only read */

	const char *recipients_id; /* written as that part's Content-ID, for Refer-To: <cid:...> */

	char error[BODY_ERROR_SIZE]; /* why reading failed; holds none of the peer's text */
	struct arena arena;
};

/*
 * Reads a body, given the whole value of its Content-Type. An empty one has no parts, and unknown
 * parts of a multipart are skipped. Call body_free() afterwards, whatever the result: 0, -EBADMSG
 * (400), -EMSGSIZE (413) or -EPROTONOSUPPORT (415).
 */
int body_read(struct body *body, const char *content_type, const char *data, size_t length);

/* Frees what body_read() allocated. */
void body_free(struct body *body);

struct body_text {
	char content_type[80]; /* empty if there are no parts */
	char *data; /* ends with a NUL that `length` leaves out; the caller frees it */
	size_t length;
};

/* Writes one part as itself, and several as multipart/mixed. */
void body_write(const struct body *body, struct body_text *text);

/* The value for an Accept header. */
extern const char body_accepted_types[];

/* The cell in a P-Access-Network-Info value, as fp_cell_parse() gives it, or 0. */
uint64_t body_access_network_cell(const char *value);

#define BODY_ACCESS_NETWORK_SIZE 80

/* Writes the P-Access-Network-Info value for a cell, and returns `text`. */
char *body_access_network_format(uint64_t cell, char text[BODY_ACCESS_NETWORK_SIZE]);
