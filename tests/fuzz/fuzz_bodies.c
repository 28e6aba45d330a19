/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * Reads arbitrary bodies: the first line is the content type, and the rest the body. Whatever is
 * accepted must be written in a form that is accepted too, and keeps its parts.
 */
#include "lib/bodies/body.h"

#include <glib.h>

#include "tests/fuzz/fuzz.h"

static void check_round_trip(const struct body *body)
{
	struct body_text text;
	struct body copy;

	body_write(body, &text);
	require(!body_read(&copy, text.content_type, text.data, text.length));
	require(!body->sdp == !copy.sdp && !body->info == !copy.info);
	require(!body->sdp || body->sdp->media_count == copy.sdp->media_count);
	require(!body->info || !g_strcmp0(body->info->request_uri, copy.info->request_uri));
	require(!body->location || body->location->cell == copy.location->cell);
	body_free(&copy);
	g_free(text.data);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
	const uint8_t *newline = memchr(data, '\n', size);
	size_t type_size = newline ? (size_t)(newline - data) + 1 : size;
	g_autofree char *type = g_strchomp(g_strndup((const char *)data, type_size));
	struct body body;

	body_access_network_cell(type);
	if (body_read(&body, type, (const char *)data + type_size, size - type_size))
		require(body.error[0]);
	else
		check_round_trip(&body);
	body_free(&body);
	return 0;
}
