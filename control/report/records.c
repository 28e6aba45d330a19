/* SPDX-License-Identifier: BSD-3-Clause */
/* A record of every call, talk burst and emergency. */
#include "control/report/report.h"

#include "control/calls/calls.h"
#include "control/loop.h"
#include "control/media/media.h"
#include "control/report/journal.h"
#include "lib/base/clock.h"

#define DEPARTED_MS 10000

static const char *const ranks[] = {"normal", "imminent_peril", "emergency"};
static const char *const burst_ends[] = {
	[FP_END_RELEASED] = "released", [FP_END_SILENT] = "silent",
	[FP_END_TOO_LONG] = "too_long", [FP_END_PREEMPTED] = "preempted",
	[FP_END_REVOKED] = "revoked",	[FP_END_LEFT] = "left",
};

#define NAME_IN(names, index) ((index) < G_N_ELEMENTS(names) ? (names)[index] : NULL)

static struct settings {
	const char *file;
} settings;

/* Talkers, by participant, to the start of their record: a burst may end after its leg has gone. */
static GHashTable *bursts;

/* A grant may be read only after its talker has left. Each departure is kept for two periods. */
static struct {
	GHashTable *recent, *earlier; /* participant to its description */
	struct loop_timer ageing;
} departed;

static void keep_for(GHashTable *table, uint64_t participant, json_t *record)
{
	g_hash_table_insert(table, g_memdup2(&participant, sizeof(participant)), record);
}

static void age_departures(void *context)
{
	GHashTable *oldest = departed.earlier;

	g_hash_table_remove_all(oldest);
	departed.earlier = departed.recent;
	departed.recent = oldest;
	loop_timer_start(&departed.ageing, DEPARTED_MS, age_departures, context);
}

static json_t *describe_call(const struct call *call)
{
	return json_pack("{s:I, s:s, s:s?, s:s?, s:s}", "call", (json_int_t)call->id, "kind",
			 call->policy->name, "group", call->target, "initiator", call->initiator,
			 "rank", ranks[call->rank]);
}

static json_t *describe_leg(const struct leg *leg)
{
	return json_pack("{s:I, s:s?, s:s?, s:s?}", "call", (json_int_t)leg->call->id, "group",
			 leg->call->target, "user", leg->line->party.user, "alias", leg->alias);
}

static json_t *with_reason(json_t *record, enum call_end why)
{
	json_object_set_new(record, "reason", json_string(call_end_name(why)));
	return record;
}

static void call_started(struct call *call)
{
	journal_write(call->started_ms, "call_start", describe_call(call));
}

/* What another process carries on, that one records. */
static void call_ended(struct call *call, enum call_end why)
{
	uint64_t now = clock_wall_ms();
	json_t *record;

	if (why == END_FORGOTTEN)
		return;
	record = with_reason(describe_call(call), why);
	json_object_set_new(record, "duration_ms",
			    json_integer((json_int_t)(now - MIN(now, call->started_ms))));
	journal_write(now, "call_end", record);
}

static void leg_joined(struct leg *leg)
{
	journal_write(clock_wall_ms(), "join", describe_leg(leg));
}

static void leg_left(struct leg *leg, enum call_end why)
{
	keep_for(departed.recent, leg->id, describe_leg(leg));
	if (why != END_FORGOTTEN)
		journal_write(clock_wall_ms(), "leave", with_reason(describe_leg(leg), why));
}

static void plea_changed(const struct plea *plea, bool active)
{
	journal_write(clock_wall_ms(), "emergency",
		      json_pack("{s:s, s:b, s:s, s:s}", "state", plea_names[plea->kind], "active",
				active, "scope", plea->scope, "user", plea->user));
}

static json_t *describe_talker(const struct fp_floor_event *event)
{
	const struct leg *leg = leg_by_id(event->participant);
	json_t *gone = g_hash_table_lookup(departed.recent, &event->participant)
			       ?: g_hash_table_lookup(departed.earlier, &event->participant);

	if (leg != NULL && leg->call != NULL && leg->call->id == event->call)
		return describe_leg(leg);
	if (gone != NULL)
		return json_copy(gone);
	return json_pack("{s:I, s:n, s:n, s:n}", "call", (json_int_t)event->call, "group", "user",
			 "alias");
}

static void burst_began(const struct fp_floor_event *event)
{
	json_t *record = describe_talker(event);

	json_object_set_new(record, "wait_ms", json_integer(event->duration_ms));
	keep_for(bursts, event->participant, record);
}

/* The wait is unknown if an earlier process saw the grant. */
static void burst_ended(const struct fp_floor_event *event)
{
	json_t *record = json_incref(g_hash_table_lookup(bursts, &event->participant));

	if (record == NULL) {
		record = describe_talker(event);
		json_object_set_new(record, "wait_ms", json_null());
	}
	g_hash_table_remove(bursts, &event->participant);
	json_object_update_new(record,
			       json_pack("{s:s?, s:i, s:I, s:I, s:s?}", "rank",
					 NAME_IN(ranks, event->rank), "priority", event->priority,
					 "duration_ms", (json_int_t)event->duration_ms, "packets",
					 (json_int_t)event->packets, "end",
					 NAME_IN(burst_ends, event->cause)));
	journal_write(event->time_ns / NS_PER_MS, "burst", record);
}

static void dataplane_event(void *context G_GNUC_UNUSED, const struct fp_header *header)
{
	const struct fp_floor_event *event = (const struct fp_floor_event *)header;

	if (header->type != FP_FLOOR_EVENT)
		return;
	if (event->change == FP_FLOOR_GRANTED)
		burst_began(event);
	else if (event->change == FP_FLOOR_ENDED)
		burst_ended(event);
}

static gboolean interrupt_burst(gpointer key G_GNUC_UNUSED, gpointer record,
				gpointer context G_GNUC_UNUSED)
{
	json_object_update_new(record, json_pack("{s:n, s:n, s:n, s:n, s:s}", "rank", "priority",
						 "duration_ms", "packets", "end", "interrupted"));
	journal_write(clock_wall_ms(), "burst", json_incref(record));
	return true;
}

static void link_changed(void *context G_GNUC_UNUSED, bool up)
{
	if (!up)
		g_hash_table_foreach_remove(bursts, interrupt_burst, NULL);
}

static void free_record(gpointer record)
{
	json_decref(record);
}

static GHashTable *new_table(void)
{
	return g_hash_table_new_full(g_int64_hash, g_int64_equal, g_free, free_record);
}

static int reopen(void)
{
	return settings.file != NULL ? journal_open(settings.file) : 0;
}

static int start(void)
{
	static const struct call_observer call_observer = {
		.call_started = call_started,
		.call_ended = call_ended,
		.leg_joined = leg_joined,
		.leg_left = leg_left,
		.plea_changed = plea_changed,
	};
	static struct media_observer media_observer = {.event = dataplane_event,
						       .link_changed = link_changed};
	int error = reopen();

	if (settings.file == NULL || error < 0)
		return error;
	bursts = new_table();
	departed.recent = new_table();
	departed.earlier = new_table();
	age_departures(NULL);
	calls_observe(&call_observer);
	media_observe(&media_observer);
	return 0;
}

static void stop(void)
{
	g_clear_pointer(&bursts, g_hash_table_destroy);
	g_clear_pointer(&departed.recent, g_hash_table_destroy);
	g_clear_pointer(&departed.earlier, g_hash_table_destroy);
	loop_timer_stop(&departed.ageing);
	journal_close();
}

static const struct conf_field fields[] = {
	{"file", CONF_AT(struct settings, file), CONF_PATH},
	{0},
};

const struct module records_module = {
	MODULE_SECTION("records", fields, settings),
	.start = start,
	.reload = reopen,
	.stop = stop,
};
