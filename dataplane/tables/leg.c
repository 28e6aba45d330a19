/* SPDX-License-Identifier: BSD-3-Clause */

/* Making and freeing legs. */

#include "dataplane/tables/leg.h"

#include "dataplane/tables/heap.h"
#include "dataplane/tables/neighbour.h"
#include "dataplane/tables/reclaim.h"

static void path_open(struct path *path, const struct fp_endpoint *remote)
{
	const struct interface *interface;
	struct fp_endpoint next_hop;

	if (remote->family == FP_NO_ADDRESS)
		return;
	interface = interface_route(remote, &next_hop);
	*path = (struct path){*remote, neighbour_hold(interface, &next_hop), interface->index};
}

/* Copies `size` bytes to *end, and returns where they now are. */
static const void *append(char **end, const void *bytes, size_t size)
{
	const void *start = *end;

	*end = mempcpy(*end, bytes, size);
	return start;
}

struct leg *leg_create(const struct fp_participant *settings, const struct tailoring *tailoring)
{
	size_t identity = strlen(settings->identity) + 1;
	size_t alias = strlen(settings->alias) + 1;
	struct leg *leg = heap_new(sizeof(*leg) + identity + alias + settings->location_length);
	char *end = leg->text;

	leg->local_port = settings->local_port;
	leg->latching = settings->latching;
	leg->is_server = settings->flags & (FP_PARTICIPANT_PARTNER | FP_PARTICIPANT_ARBITRATOR);
	path_open(&leg->paths[CHANNEL_MEDIA], &settings->media);
	path_open(&leg->paths[CHANNEL_FLOOR], &settings->floor);
	leg->floor = floor_member_settings_from(settings);
	leg->floor.identity = append(&end, settings->identity, identity);
	leg->floor.alias = append(&end, settings->alias, alias);
	leg->floor.location = append(&end, settings->location, settings->location_length);
	if (tailoring != NULL)
		leg->tailoring = heap_copy(tailoring, sizeof(*tailoring), sizeof(*tailoring));
	return leg;
}

void leg_describe(const struct leg *leg, struct fp_participant *settings)
{
	settings->media = leg->paths[CHANNEL_MEDIA].remote;
	settings->floor = leg->paths[CHANNEL_FLOOR].remote;
	settings->local_port = leg->local_port;
	settings->latching = leg->latching;
	settings->flags = leg->floor.flags;
	settings->priority = leg->floor.priority;
	settings->rank = leg->floor.rank;
	settings->location_length = leg->floor.location_length;
	memcpy(settings->location, leg->floor.location, leg->floor.location_length);
	rte_strlcpy(settings->identity, leg->floor.identity, sizeof(settings->identity));
	rte_strlcpy(settings->alias, leg->floor.alias, sizeof(settings->alias));
	if (leg->tailoring != NULL) {
		settings->floor_ssrc_in = leg->tailoring->floor_ssrc_in;
		settings->floor_ssrc_out = leg->tailoring->floor_ssrc_out;
	}
}

static void leg_release(void *object)
{
	struct leg *leg = object;

	for (enum channel channel = 0; channel < CHANNELS; channel++) {
		if (leg_has(leg, channel))
			neighbour_drop(leg->paths[channel].neighbour);
	}
	free((void *)leg->tailoring);
	free(leg);
}

void leg_retire(struct leg *leg)
{
	reclaim_later(leg, leg_release);
}
