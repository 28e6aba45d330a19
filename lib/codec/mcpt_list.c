/* SPDX-License-Identifier: BSD-3-Clause */

/* Builds and reads lists and Track Info. */
#include "lib/codec/mcpt_list.h"

#define REFERENCE_SIZE 4
#define SSRC_LIST_HEADER 2 /* the count, and a spare octet that aligns the SSRCs */

/* Makes room for one more entry, after a header that starts with the count. */
static uint8_t *list_extend(struct mcpt_list *list, size_t header, size_t size)
{
	size_t start = list->length > 0 ? list->length : header;

	if (size > sizeof(list->data) - start)
		return NULL;
	list->data[0]++;
	list->length = start + size;
	return list->data + start;
}

bool mcpt_list_add_text(struct mcpt_list *list, struct octets text)
{
	uint8_t *entry = list_extend(list, 1, 1 + text.length);

	if (entry == NULL)
		return false;
	entry[0] = (uint8_t)text.length;
	octets_copy(entry + 1, text);
	return true;
}

bool mcpt_list_add_ssrc(struct mcpt_list *list, uint32_t ssrc)
{
	uint8_t *entry = list_extend(list, SSRC_LIST_HEADER, sizeof(ssrc));

	if (entry == NULL)
		return false;
	store_be32(entry, ssrc);
	return true;
}

bool mcpt_list_add_location(struct mcpt_list *list, struct octets location)
{
	static const uint8_t not_provided[] = {0};

	if (location.length == 0)
		location = (struct octets){not_provided, sizeof(not_provided)};

	uint8_t *entry = list_extend(list, 1, location.length);

	if (entry == NULL)
		return false;
	octets_copy(entry, location);
	return true;
}

bool mcpt_list_text(struct octets list, unsigned int index, struct octets *text)
{
	if (list.length == 0 || index >= list.data[0])
		return false;
	list = octets_after(list, 1);
	for (unsigned int i = 0; i <= index; i++) {
		if (list.length == 0 || list.data[0] >= list.length)
			return false;
		*text = (struct octets){list.data + 1, list.data[0]};
		list = octets_after(list, 1 + text->length);
	}
	return true;
}

bool mcpt_list_ssrc(struct octets list, unsigned int index, uint32_t *ssrc)
{
	size_t offset = SSRC_LIST_HEADER + index * sizeof(*ssrc);

	if (list.length < offset + sizeof(*ssrc) || index >= list.data[0])
		return false;
	*ssrc = load_be32(list.data + offset);
	return true;
}

/* The queueing capability and the participant type come before the references. */
static size_t track_header_size(struct octets track)
{
	return 2 + ((track.data[1] + 3U) & ~3U);
}

bool mcpt_track_is_valid(struct octets track)
{
	return track.length % REFERENCE_SIZE == 2 && track.length > track_header_size(track);
}

bool mcpt_track_push(struct mcpt_list *out, struct octets received, bool queueing,
		     uint32_t reference)
{
	const uint8_t fresh[] = {queueing, 7, 'u', 'n', 'k', 'n', 'o', 'w', 'n', 0};

	if (received.length == 0)
		received = (struct octets){fresh, sizeof(fresh)};
	if (received.length + REFERENCE_SIZE > sizeof(out->data))
		return false;
	store_be32(octets_copy(out->data, received), reference);
	out->length = received.length + REFERENCE_SIZE;
	return true;
}

uint32_t mcpt_track_pop(struct octets *track)
{
	track->length -= REFERENCE_SIZE;

	uint32_t reference = load_be32(track->data + track->length);

	if (track->length == track_header_size(*track))
		track->length = 0;
	return reference;
}
