/* SPDX-License-Identifier: BSD-3-Clause */

/* Looking through a batch, from its latest command back, and then into the tables. */

#include "dataplane/api/preview.h"

#include "dataplane/bearer/bearer.h"
#include "dataplane/tables/sources.h"

struct sketch sketch_of(const struct fp_participant *settings)
{
	return (struct sketch){
		settings->id,	   settings->call,	    {&settings->media, &settings->floor},
		settings->flags,   settings->floor_ssrc_in, settings->local_port,
		settings->latching};
}

static struct sketch sketch_of_present(const struct participant *participant)
{
	const struct leg *leg = participant->newest_leg;

	return (struct sketch){
		participant->name.id,
		participant->call->name.id,
		{&leg->paths[CHANNEL_MEDIA].remote, &leg->paths[CHANNEL_FLOOR].remote},
		leg->floor.flags,
		leg_floor_ssrc_in(leg),
		leg->local_port,
		leg->latching};
}

void preview_init(struct preview *preview)
{
	preview->count = 0;
	preview->touches_calls = false;
}

void preview_add(struct preview *preview, const struct fp_header *command)
{
	const struct fp_participant *participant = (const void *)command;
	const struct fp_remove *remove = (const void *)command;
	struct change change = {.settings = command, .type = command->type};

	if (command->type == FP_REMOVE)
		change = (struct change){.id = remove->id, .type = remove->what};
	else if (command->type == FP_CALL)
		change.id = ((const struct fp_call *)command)->id;
	else if (command->type == FP_BEARER)
		change.id = ((const struct fp_bearer *)command)->id;
	else if (command->type == FP_PARTICIPANT)
		change = (struct change){
			participant->id,
			command,
			FP_PARTICIPANT,
			{source_hash(&participant->media, participant->local_port),
			 source_hash(&participant->floor, participant->local_port)}};
	else
		return;
	preview->touches_calls |= change.type == FP_CALL;
	preview->changes[preview->count++] = change;
}

static const struct change *latest(const struct preview *preview, enum fp_type type, uint64_t id)
{
	for (size_t i = preview->count; i-- > 0;) {
		if (preview->changes[i].id == id && preview->changes[i].type == type)
			return &preview->changes[i];
	}
	return NULL;
}

const struct fp_call *preview_call(const struct preview *preview, uint64_t id)
{
	const struct change *change = preview->touches_calls ? latest(preview, FP_CALL, id) : NULL;
	const struct call *call;

	if (change != NULL)
		return change->settings;
	call = call_find(id);
	return call != NULL ? &call->settings : NULL;
}

bool preview_has_bearer(const struct preview *preview, uint64_t id)
{
	const struct change *change = latest(preview, FP_BEARER, id);

	return change != NULL ? change->settings != NULL : bearer_find(id) != NULL;
}

/*
 * Whether a participant that was as in `sketch` before change number `from` is still so: it has
 * been neither set again nor removed, nor has its call been removed.
 */
static bool lasts(const struct preview *preview, const struct sketch *sketch, size_t from)
{
	for (const struct change *it = &preview->changes[from];
	     it < &preview->changes[preview->count]; it++) {
		if (it->type == FP_PARTICIPANT
			    ? it->id == sketch->id
			    : it->id == sketch->call && it->type == FP_CALL && it->settings == NULL)
			return false;
	}
	return true;
}

bool preview_participant(const struct preview *preview, uint64_t id, struct sketch *sketch)
{
	const struct change *change = latest(preview, FP_PARTICIPANT, id);
	const struct participant *participant = participant_find(id);

	if (change != NULL ? change->settings == NULL : participant == NULL)
		return false;
	*sketch = change != NULL ? sketch_of(change->settings) : sketch_of_present(participant);
	return lasts(preview, sketch, change != NULL ? change - preview->changes + 1 : 0);
}

static bool sets_participant(const struct change *change)
{
	return change->type == FP_PARTICIPANT && change->settings != NULL;
}

bool preview_find_fellow(const struct preview *preview, const struct sketch *sketch,
			 struct sketch *fellow)
{
	const struct call *call = call_find(sketch->call);
	const struct participant *participant;

	if (call != NULL) {
		cds_list_for_each_entry(participant, &call->participants, in_call) {
			*fellow = sketch_of_present(participant);
			if (fellow->id != sketch->id && lasts(preview, fellow, 0))
				return true;
		}
	}
	for (size_t i = preview->count; i-- > 0;) {
		if (!sets_participant(&preview->changes[i]))
			continue;
		*fellow = sketch_of(preview->changes[i].settings);
		if (fellow->call == sketch->call && fellow->id != sketch->id &&
		    lasts(preview, fellow, i + 1))
			return true;
	}
	return false;
}

struct search {
	const struct preview *preview;
	const struct sketch *sketch;
	sketch_test_fn *test;
};

static bool leg_passes(const struct leg *leg, const void *context)
{
	const struct search *search = context;
	struct sketch other = sketch_of_present(leg->participant);

	return search->test(search->sketch, &other) && lasts(search->preview, &other, 0);
}

static uint64_t find_on_channel(const struct search *search, enum channel channel)
{
	const struct preview *preview = search->preview;
	const struct sketch *sketch = search->sketch;
	uint32_t hash = source_hash(sketch->ends[channel], sketch->local_port);
	const struct leg *leg =
		sources_search(sketch->ends[channel], sketch->local_port, leg_passes, search);

	if (leg != NULL)
		return leg->participant->name.id;
	for (size_t i = 0; i < preview->count; i++) {
		struct sketch other;

		if (preview->changes[i].sources[channel] != hash ||
		    !sets_participant(&preview->changes[i]))
			continue;
		other = sketch_of(preview->changes[i].settings);
		if (search->test(sketch, &other) && lasts(preview, &other, i + 1))
			return other.id;
	}
	return 0;
}

uint64_t preview_find_near(const struct preview *preview, const struct sketch *sketch,
			   sketch_test_fn *test)
{
	struct search search = {preview, sketch, test};
	uint64_t id = find_on_channel(&search, CHANNEL_MEDIA);

	if (id == 0 && sketch->ends[CHANNEL_FLOOR]->family != FP_NO_ADDRESS)
		id = find_on_channel(&search, CHANNEL_FLOOR);
	return id;
}
