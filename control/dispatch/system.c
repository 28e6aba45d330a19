/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * System calls. A radio that listens to a bearer needs no dialog: Map Group To Bearer and Floor
 * Taken set the call up, and Unmap ends it. Any other radio in the area is invited.
 */
#include "control/calls/calls.h"
#include "control/dispatch/dispatch.h"
#include "control/media/media.h"

/* The first words go out before the work on each listener. Radios mute other calls anyway. */
#define REVIEW_DELAY_MS 100
#define REVIEWS_PER_TURN 128

struct system_call {
	struct call *call;
	GHashTable *departed; /* devices that declined or left, and are not invited again */
};

static GSList *running;

/* Devices that are yet to be reviewed. The set has the last word, since the queue may be stale. */
static struct {
	GQueue queue;
	GHashTable *devices;
	struct loop_timer timer;
} due;

static struct system_call *find(const struct call *call)
{
	for (const GSList *link = running; link; link = link->next)
		if (((struct system_call *)link->data)->call == call)
			return link->data;
	return NULL;
}

static bool is_on_bearer(const struct call *call, uint64_t bearer)
{
	uint64_t used;

	for (size_t i = 0; (used = media_get_broadcast(call->id, i)); i++)
		if (used == bearer)
			return true;
	return false;
}

static bool hears_a_system_call(struct device *device)
{
	const struct party party = party_of(device);

	for (const GSList *link = running; link; link = link->next) {
		const struct call *call = ((struct system_call *)link->data)->call;
		const struct leg *leg = call_leg_of(call, &party);

		if (leg ? leg->state == LEG_JOINED : is_on_bearer(call, device->bearer))
			return true;
	}
	return false;
}

static bool must_yield(const struct leg *leg)
{
	struct device *device = leg->line->party.device;

	return running && device && leg->call && !find(leg->call) && hears_a_system_call(device);
}

static void amend_participant(const struct leg *leg, struct fp_participant *message)
{
	if (must_yield(leg))
		message->flags |= FP_PARTICIPANT_HELD;
}

static void review_leg(struct leg *leg)
{
	struct fp_participant participant;

	if (leg->call && media_get_participant(leg->id, &participant) &&
	    must_yield(leg) == !(participant.flags & FP_PARTICIPANT_HELD))
		leg_refresh(leg);
}

static void review_reach(struct system_call *system, struct device *device)
{
	if (is_on_bearer(system->call, device->bearer))
		g_hash_table_remove(system->departed, device);
	else if (service_is_affiliated(device, system->call->target) &&
		 !g_hash_table_contains(system->departed, device))
		group_invite(system->call, device);
}

static void review(struct device *device)
{
	for (const GSList *link = running; link; link = link->next)
		review_reach(link->data, device);
	for (const GSList *link = device_lines(device); link; link = link->next)
		for (struct leg *leg = ((struct line *)link->data)->legs; leg; leg = leg->next)
			review_leg(leg);
}

static void review_some(void *context G_GNUC_UNUSED)
{
	for (size_t i = 0; i < REVIEWS_PER_TURN && due.queue.length; i++) {
		struct device *device = g_queue_pop_head(&due.queue);

		if (g_hash_table_remove(due.devices, device))
			review(device);
	}
	if (due.queue.length)
		loop_timer_start(&due.timer, 0, review_some, NULL);
}

static void review_soon(struct device *device, void *context G_GNUC_UNUSED)
{
	if (g_hash_table_add(due.devices, device))
		g_queue_push_tail(&due.queue, device);
	if (!loop_timer_running(&due.timer))
		loop_timer_start(&due.timer, REVIEW_DELAY_MS, review_some, NULL);
}

static void choose_bearers(struct call *call)
{
	const struct fp_bearer *bearer;
	uint64_t used;

	for (size_t i = 0; (used = media_get_broadcast(call->id, i));) {
		if (system_call_uses(call->rules, service_bearer(used)))
			i++;
		else
			media_remove_broadcast(call->id, used);
	}
	for (size_t i = 0; (bearer = media_bearer(i)); i++)
		if (system_call_uses(call->rules, bearer))
			media_put_broadcast(call->id, bearer->id, NULL);
	call_note_change(call);
}

static void follow(struct call *call)
{
	struct system_call *system = g_new(struct system_call, 1);

	*system = (struct system_call){call, g_hash_table_new(NULL, NULL)};
	running = g_slist_prepend(running, system);
	call->commencement = COMMENCE_FORCED;
}

static void on_started(struct call *call)
{
	if (call->rules->type != GROUP_SYSTEM)
		return;
	follow(call);
	choose_bearers(call);
	service_each_device(review_soon, NULL);
}

static void on_restored(struct call *call)
{
	if (call->rules->type == GROUP_SYSTEM)
		follow(call);
}

static void system_call_free(void *data)
{
	g_hash_table_destroy(((struct system_call *)data)->departed);
	g_free(data);
}

static void on_ended(struct call *call, enum call_end why G_GNUC_UNUSED)
{
	struct system_call *system = find(call);

	if (!system)
		return;
	running = g_slist_remove(running, system);
	system_call_free(system);
	service_each_device(review_soon, NULL);
	/* Radios go back to their calls at once, so those must not stay held. */
	loop_timer_start(&due.timer, 0, review_some, NULL);
}

static void on_leg_joined(struct leg *leg)
{
	if (find(leg->call) && leg->line->party.device)
		review_soon(leg->line->party.device, NULL);
}

static void note_departure(const struct leg *leg)
{
	const struct system_call *system = find(leg->call);

	if (system && leg->line->party.device)
		g_hash_table_add(system->departed, leg->line->party.device);
}

static void on_leg_left(struct leg *leg, enum call_end why G_GNUC_UNUSED)
{
	note_departure(leg);
	on_leg_joined(leg);
}

/* Whatever the answer will be, one invitation is enough. */
static void amend_invitation(const struct leg *leg, struct body *body G_GNUC_UNUSED,
			     struct body_info *info G_GNUC_UNUSED)
{
	note_departure(leg);
}

static void on_device_changed(void *context, struct device *device)
{
	if (running)
		review_soon(device, context);
}

static void on_device_gone(void *context G_GNUC_UNUSED, struct device *device)
{
	g_hash_table_remove(due.devices, device);
	for (const GSList *link = running; link; link = link->next)
		g_hash_table_remove(((struct system_call *)link->data)->departed, device);
}

static void on_coverage_changed(void *context G_GNUC_UNUSED)
{
	for (const GSList *link = running; link; link = link->next)
		choose_bearers(((struct system_call *)link->data)->call);
	if (running)
		service_each_device(review_soon, NULL);
}

static int start(void)
{
	static const struct call_observer calls = {
		.call_started = on_started,
		.call_restored = on_restored,
		.call_ended = on_ended,
		.leg_joined = on_leg_joined,
		.leg_left = on_leg_left,
		.amend_participant = amend_participant,
		.amend_invitation = amend_invitation,
	};
	static const struct service_observer service = {
		.device_added = on_device_changed,
		.device_moved = on_device_changed,
		.device_gone = on_device_gone,
		.directory_changed = on_coverage_changed,
	};
	static struct media_observer media = {.bearers_changed = on_coverage_changed};

	due.devices = g_hash_table_new(NULL, NULL);
	calls_observe(&calls);
	service_observe(&service, NULL);
	media_observe(&media);
	return 0;
}

static void stop(void)
{
	loop_timer_stop(&due.timer);
	g_queue_clear(&due.queue);
	g_clear_pointer(&due.devices, g_hash_table_destroy);
	g_clear_slist(&running, system_call_free);
}

const struct module system_call_module = {.start = start, .stop = stop};
