/* SPDX-License-Identifier: BSD-3-Clause */

/* The floor control fields that have an inner structure: lists and Track Info. */
#pragma once

#include "lib/codec/mcpt.h"

/* A field value under construction. Start it zeroed, and add entries of one kind. */
struct mcpt_list {
	size_t length;
	uint8_t data[MCPT_VALUE_MAX];
};

static inline struct octets mcpt_list_value(const struct mcpt_list *list)
{
	return (struct octets){list->data, list->length};
}

/* Each returns false, and changes nothing, if the entry does not fit. */
bool mcpt_list_add_text(struct mcpt_list *list, struct octets text);
bool mcpt_list_add_ssrc(struct mcpt_list *list, uint32_t ssrc);
bool mcpt_list_add_location(struct mcpt_list *list, struct octets location);

/* Each returns false if the list, which may be absent or malformed, has no such entry. */
bool mcpt_list_text(struct octets list, unsigned int index, struct octets *text);
bool mcpt_list_ssrc(struct octets list, unsigned int index, uint32_t *ssrc);

/* Whether a Track Info value is well formed and has a reference. Decoded ones are. */
bool mcpt_track_is_valid(struct octets track);

/* Whether the client behind a valid Track Info can be queued. */
static inline bool mcpt_track_queueing(struct octets track)
{
	return track.data[0] != 0;
}

/*
 * Makes the Track Info to send upstream: the one received, or else a new one, with `reference`
 * appended. Returns false if it does not fit.
 */
bool mcpt_track_push(struct mcpt_list *out, struct octets received, bool queueing,
		     uint32_t reference);

/* Takes the last reference off a valid Track Info, which becomes empty if that was the only one. */
uint32_t mcpt_track_pop(struct octets *track);
