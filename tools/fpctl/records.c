/* SPDX-License-Identifier: BSD-3-Clause */

/* The dataplane's messages as JSON. */
#include "tools/fpctl/records.h"

#include <glib.h>
#include <inttypes.h>
#include <string.h>
#include <time.h>

#include "lib/base/clock.h"
#include "tools/fpctl/ctl.h"

#define EXACT_MAX (UINT64_C(1) << 53)

#define NAME(names, value) name_of((names), G_N_ELEMENTS(names), (value))
#define NAMES(names, bits) names_of((names), G_N_ELEMENTS(names), (bits))

/* Adds a member to `json`. The short forms take the key and the value from a field of `it`. */
#define PUT(key, value) json_object_set_new(json, (key), (value))
#define NUMBER(field) PUT(#field, json_integer((json_int_t)it->field))
#define ID(field) PUT(#field, record_id(it->field))
#define TEXT(field) PUT(#field, it->field[0] != '\0' ? json_string(it->field) : json_null())
#define BOOLEAN(field) PUT(#field, json_boolean(it->field))
#define ENDPOINT(field) PUT(#field, endpoint_json(&it->field))

static const char *const ranks[] = {"normal", "imminent_peril", "emergency"};
static const char *const deliveries[] = {"unicast", "broadcast", "held", "paused", "preempted"};

/* A later dataplane's enumerators appear as numbers. */
static json_t *name_of(const char *const names[], size_t count, unsigned int value)
{
	return value < count && names[value] != NULL ? json_string(names[value])
						     : json_sprintf("%u", value);
}

static json_t *names_of(const char *const names[], size_t count, uint32_t bits)
{
	json_t *list = json_array();

	for (unsigned int bit = 0; bit < 32; bit++)
		if (bits >> bit & 1)
			json_array_append_new(list, name_of(names, count, bit));
	return list;
}

json_t *record_id(uint64_t id)
{
	if (id == 0)
		return json_null();
	return id <= EXACT_MAX ? json_integer((json_int_t)id) : json_sprintf("%" PRIu64, id);
}

uint64_t record_id_value(const json_t *id)
{
	uint64_t value;

	if (json_is_string(id))
		return ctl_is_number(json_string_value(id), &value) ? value : 0;
	return json_integer_value(id) > 0 ? (uint64_t)json_integer_value(id) : 0;
}

uint64_t record_number(const json_t *object, const char *key)
{
	return record_id_value(json_object_get(object, key));
}

const char *record_text(const json_t *object, const char *key)
{
	return json_string_value(json_object_get(object, key)) ?: "";
}

int record_rank_value(const char *name)
{
	for (int rank = 0; rank < (int)G_N_ELEMENTS(ranks); rank++)
		if (strcmp(ranks[rank], name) == 0)
			return rank;
	return -1;
}

static json_t *endpoint_json(const struct fp_endpoint *endpoint)
{
	char text[FP_ENDPOINT_TEXT_SIZE];

	return endpoint->family == FP_NO_ADDRESS ? json_null()
						 : json_string(fp_endpoint_format(endpoint, text));
}

static json_t *network_json(const struct fp_endpoint *address, unsigned int length)
{
	char text[FP_ENDPOINT_TEXT_SIZE];

	return address->family == FP_NO_ADDRESS
		       ? json_null()
		       : json_sprintf("%s/%u", fp_endpoint_format(address, text), length);
}

static json_t *cell_json(uint64_t cell)
{
	char text[FP_CELL_TEXT_SIZE];

	return json_string(fp_cell_format(cell, text));
}

static json_t *time_json(uint64_t time_ns)
{
	time_t seconds = (time_t)(time_ns / NS_PER_SECOND);
	struct tm utc;
	char text[32];

	strftime(text, sizeof(text), "%Y-%m-%dT%H:%M:%S", gmtime_r(&seconds, &utc));
	return json_sprintf("%s.%03uZ", text, (unsigned int)(time_ns / NS_PER_MS % 1000));
}

static void add_status(json_t *json, const void *record)
{
	const struct fp_status *it = record;

	TEXT(version);
	NUMBER(uptime_ms);
	NUMBER(calls);
	NUMBER(participants);
	NUMBER(cells);
	NUMBER(bearers);
	NUMBER(clients);
	NUMBER(buffers);
	NUMBER(buffers_free);
	NUMBER(heap_bytes);
}

static void add_worker(json_t *json, const void *record)
{
	const struct fp_worker_status *it = record;

	NUMBER(worker);
	NUMBER(cpu);
	NUMBER(busy_ns);
	NUMBER(total_ns);
	PUT("load_percent", json_real(100.0 * (double)it->busy_ns / (double)MAX(it->total_ns, 1)));
	NUMBER(cells);
	NUMBER(calls);
	NUMBER(participants);
	NUMBER(rx_packets);
	NUMBER(tx_packets);
	NUMBER(drops);
	NUMBER(backlog);
}

static void add_port(json_t *json, const void *record)
{
	const struct fp_port_status *it = record;
	const uint8_t *mac = it->mac;

	NUMBER(port);
	TEXT(name);
	TEXT(driver);
	PUT("mac", json_sprintf("%02x:%02x:%02x:%02x:%02x:%02x", mac[0], mac[1], mac[2], mac[3],
				mac[4], mac[5]));
	BOOLEAN(link_up);
	NUMBER(speed_mbps);
	NUMBER(rx_queues);
	NUMBER(tx_queues);
	BOOLEAN(checksum_offload);
}

static void add_interface(json_t *json, const void *record)
{
	const struct fp_interface_status *it = record;

	PUT("address", network_json(&it->address, it->prefix_length));
	NUMBER(port);
	ID(vlan);
	PUT("route", network_json(&it->route, it->route_length));
	ENDPOINT(gateway);
	BOOLEAN(gateway_resolved);
}

static void add_call(json_t *json, const void *record)
{
	static const char *const modes[] = {"single", "cut_in", "dual",	 "multi",
					    "none",   "relay",	"opaque"};
	static const char *const flags[] = {"queueing",	       "broadcast",	   "system",
					    "temporary_group", "acknowledged",	   "override_grace",
					    "end_to_end",      "mixed_protection", "unicast_only",
					    "local_filter"};
	const struct fp_call *it = record;

	PUT("call", record_id(it->id));
	TEXT(group);
	PUT("mode", NAME(modes, it->mode));
	PUT("rank", NAME(ranks, it->rank));
	NUMBER(priority);
	PUT("flags", NAMES(flags, it->flags));
}

static void add_call_status(json_t *json, const void *record)
{
	const struct fp_call_status *it = record;

	NUMBER(worker);
	NUMBER(age_ms);
	NUMBER(participants);
	NUMBER(broadcast_listeners);
	NUMBER(packets);
	NUMBER(talkers);
	NUMBER(queued);
	PUT("talker", it->talker != 0 ? json_string(it->talker_identity) : json_null());
	PUT("talker_participant", record_id(it->talker));
}

static void add_participant(json_t *json, const void *record)
{
	static const char *const flags[] = {
		"queueing",	"receive_only", "originator",	   "anonymous", "hide_location",
		"release_13",	"held",		"supervisor",	   "partner",	"arbitrator",
		"secure_media", "secure_floor", "implicit_request"};
	static const char *const latching[] = {"never", "first", "follow"};
	const struct fp_participant *it = record;

	PUT("participant", record_id(it->id));
	PUT("user", json_string(it->identity));
	TEXT(alias);
	ID(call);
	PUT("cell", cell_json(it->cell));
	ID(bearer);
	NUMBER(priority);
	PUT("rank", NAME(ranks, it->rank));
	PUT("flags", NAMES(flags, it->flags));
	PUT("latching", NAME(latching, it->latching));
}

static void add_participant_status(json_t *json, const void *record)
{
	static const char *const keys[] = {"media_in", "media_out", "floor_in", "floor_out"};
	const struct fp_participant_status *it = record;

	NUMBER(worker);
	PUT("delivery", NAME(deliveries, it->delivery));
	ENDPOINT(media);
	ENDPOINT(floor);
	ENDPOINT(local);
	BOOLEAN(reachable);
	PUT("keys", NAMES(keys, it->keys));
	NUMBER(rx_packets);
	NUMBER(rx_drops);
	TEXT(last_drop);
}

static void add_cell(json_t *json, const void *record)
{
	const struct fp_cell *it = record;

	PUT("cell", cell_json(it->id));
	PUT("pinned", json_boolean(it->flags & FP_CELL_PINNED));
	ID(capacity);
}

static void add_cell_status(json_t *json, const void *record)
{
	const struct fp_cell_status *it = record;

	NUMBER(worker);
	NUMBER(participants);
	NUMBER(unicast);
	NUMBER(preempted);
}

static void add_bearer(json_t *json, const void *record)
{
	const struct fp_bearer *it = record;
	const uint8_t *tmgi = it->tmgi;
	json_t *cells = json_array();

	for (size_t i = 0; i < it->cell_count; i++)
		json_array_append_new(cells, cell_json(it->cells[i]));
	PUT("bearer", record_id(it->id));
	PUT("tmgi", json_sprintf("%02x%02x%02x%02x%02x%02x", tmgi[0], tmgi[1], tmgi[2], tmgi[3],
				 tmgi[4], tmgi[5]));
	PUT("address", endpoint_json(&it->group));
	ENDPOINT(tunnel);
	ID(capacity);
	PUT("cells", cells);
}

static void add_bearer_status(json_t *json, const void *record)
{
	const struct fp_bearer_status *it = record;

	NUMBER(worker);
	NUMBER(calls);
	NUMBER(packets);
	NUMBER(copies_saved);
}

static void add_subchannel(json_t *json, const void *record)
{
	const struct fp_subchannel_status *it = record;

	ID(bearer);
	ID(call);
	NUMBER(listeners);
	PUT("broadcast", json_integer(it->served));
	ID(media_port);
	ID(floor_port);
}

static void add_claim(json_t *json, const void *record)
{
	const struct fp_floor_claim *it = record;

	PUT("state", json_string(it->position == 0 ? "talking" : "queued"));
	NUMBER(position);
	ID(participant);
	PUT("user", json_string(it->identity));
	NUMBER(priority);
	PUT("rank", NAME(ranks, it->rank));
	NUMBER(ssrc);
	NUMBER(age_ms);
}

static void add_floor_event(json_t *json, const void *record)
{
	static const char *const changes[] = {NULL,	 "granted", "denied", "queued",	 "dequeued",
					      "revoked", "ended",   "idle",   "inactive"};
	static const char *const ends[] = {NULL,	"released", "silent", "too_long",
					   "preempted", "revoked",  "left"};
	const struct fp_floor_event *it = record;

	PUT("time", time_json(it->time_ns));
	PUT("event", NAME(changes, it->change));
	ID(call);
	ID(participant);
	if (it->change == FP_FLOOR_GRANTED || it->change == FP_FLOOR_QUEUED) {
		NUMBER(priority);
		PUT("rank", NAME(ranks, it->rank));
	}
	if (it->change == FP_FLOOR_GRANTED)
		PUT("wait_ms", json_integer(it->duration_ms));
	if (it->change == FP_FLOOR_QUEUED)
		NUMBER(position);
	if (it->change == FP_FLOOR_DENIED || it->change == FP_FLOOR_REVOKED)
		NUMBER(cause);
	if (it->change == FP_FLOOR_ENDED) {
		PUT("reason", NAME(ends, it->cause));
		NUMBER(duration_ms);
		NUMBER(packets);
	}
}

static void add_call_event(json_t *json, const void *record)
{
	static const char *const changes[] = {NULL,   "call_started", "call_ended", "joined",
					      "left", "rank_changed", "mapped",	    "unmapped"};
	const struct fp_call_event *it = record;

	PUT("time", time_json(it->time_ns));
	PUT("event", NAME(changes, it->change));
	ID(call);
	ID(participant);
	PUT(it->participant != 0 ? "user" : "group", json_string(it->name));
	if (it->change == FP_CALL_STARTED || it->change == FP_CALL_RANK_CHANGED)
		PUT("rank", NAME(ranks, it->rank));
	if (it->bearer != 0)
		ID(bearer);
}

static void add_delivery_event(json_t *json, const void *record)
{
	const struct fp_delivery_event *it = record;

	PUT("time", time_json(it->time_ns));
	PUT("event", json_string("delivery"));
	ID(call);
	ID(participant);
	PUT("delivery", NAME(deliveries, it->delivery));
	NUMBER(worker);
	ID(media_port);
	ID(floor_port);
}

static void add_events_lost(json_t *json, const void *record)
{
	const struct fp_events_lost *it = record;

	PUT("time", time_json(clock_read_ns(CLOCK_REALTIME)));
	PUT("event", json_string("events_lost"));
	NUMBER(count);
}

json_t *record_json(const struct fp_header *record)
{
	static const struct {
		enum fp_type type;
		void (*add)(json_t *json, const void *record);
	} forms[] = {
		{FP_STATUS, add_status},
		{FP_WORKER_STATUS, add_worker},
		{FP_PORT_STATUS, add_port},
		{FP_INTERFACE_STATUS, add_interface},
		{FP_CALL, add_call},
		{FP_CALL_STATUS, add_call_status},
		{FP_PARTICIPANT, add_participant},
		{FP_PARTICIPANT_STATUS, add_participant_status},
		{FP_CELL, add_cell},
		{FP_CELL_STATUS, add_cell_status},
		{FP_BEARER, add_bearer},
		{FP_BEARER_STATUS, add_bearer_status},
		{FP_SUBCHANNEL_STATUS, add_subchannel},
		{FP_FLOOR_CLAIM, add_claim},
		{FP_FLOOR_EVENT, add_floor_event},
		{FP_CALL_EVENT, add_call_event},
		{FP_DELIVERY_EVENT, add_delivery_event},
		{FP_EVENTS_LOST, add_events_lost},
	};

	for (size_t i = 0; i < G_N_ELEMENTS(forms); i++) {
		if (forms[i].type == record->type) {
			json_t *json = json_object();

			forms[i].add(json, record);
			return json;
		}
	}
	return NULL;
}
