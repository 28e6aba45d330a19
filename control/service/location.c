/* SPDX-License-Identifier: BSD-3-Clause */

/* Where each device is, and telling it how to report that: TS 24.379 clause 13. */
#include "control/media/media.h"
#include "control/service/private.h"
#include "control/store/store.h"

#define DAY_MS (INT64_C(24) * 3600 * 1000)
#define AREAS_MAX 256
#define LOCATION_COORDINATES 6 /* a type of the Location field of TS 24.380 */

struct bearer_areas {
	uint8_t tmgi[BODY_TMGI_SIZE];
	const uint16_t *areas;
	size_t count;
};

static struct settings {
	bool configure;
	uint32_t period_ms;
	uint32_t minimum_interval_ms;
	const struct bearer_areas *bearers;
	size_t bearer_count;
} settings = {.configure = true, .period_ms = 60000, .minimum_interval_ms = 1000};

static const struct conf_field bearer_fields[] = {
	{"tmgi", CONF_AT(struct bearer_areas, tmgi), CONF_HEX, .required = true},
	{"areas", CONF_LIST(struct bearer_areas, areas, count), CONF_NUMBER(0, UINT16_MAX),
	 .required = true, .max_items = AREAS_MAX},
	{0},
};

static const struct conf_field fields[] = {
	{"configure-reporting", CONF_AT(struct settings, configure), CONF_BOOL},
	{"report-period", CONF_AT(struct settings, period_ms), CONF_DURATION(0, DAY_MS)},
	{"minimum-interval", CONF_AT(struct settings, minimum_interval_ms),
	 CONF_DURATION(1000, DAY_MS)},
	{"service-areas", CONF_LIST(struct settings, bearers, bearer_count),
	 CONF_MAP(bearer_fields)},
	{0},
};

/*
 * Devices that may need a MESSAGE, by key. They wait for the store as replies do, so that a radio
 * hears nothing from the server before the answer to its own REGISTER.
 */
static struct {
	GHashTable *gathering;
	GHashTable *committing;
	struct loop_timer timer;
	struct barrier *barrier;
} due;

size_t location_service_areas(const struct fp_bearer *bearer, const uint16_t **areas)
{
	for (size_t i = 0; i < settings.bearer_count; i++) {
		if (!memcmp(settings.bearers[i].tmgi, bearer->tmgi, BODY_TMGI_SIZE)) {
			*areas = settings.bearers[i].areas;
			return settings.bearers[i].count;
		}
	}
	return 0;
}

void device_send(const struct device *device, struct body body)
{
	const struct body_info info = {
		.request_uri = device->user->id,
		.calling_user = sip_service_identity(),
	};

	body.info = &info;
	sip_send("MESSAGE", &device->target, &(struct sip_content){.body = &body}, NULL, NULL);
}

static uint32_t whole_seconds(uint32_t ms)
{
	return (uint32_t)((ms + MS_PER_SECOND - 1) / MS_PER_SECOND);
}

static void send_due(struct binding *binding)
{
	const struct body_location configuration = {
		.kind = BODY_LOCATION_CONFIGURATION,
		.on_cell_change = true,
		.period_s = whole_seconds(settings.period_ms),
		.minimum_interval_s = whole_seconds(settings.minimum_interval_ms),
	};

	if (binding->unconfigured)
		device_send(&binding->device, (struct body){.location = &configuration});
	binding->unconfigured = false;
	bearers_review(binding);
}

static void commit_due(void *context);

static void on_committed(void *context G_GNUC_UNUSED, int error G_GNUC_UNUSED)
{
	GHashTableIter all;
	void *key;

	due.barrier = NULL;
	for (g_hash_table_iter_init(&all, due.committing);
	     g_hash_table_iter_next(&all, &key, NULL);) {
		struct device *device = service_device_by_key(key);

		if (device)
			send_due(binding_of(device));
	}
	g_hash_table_remove_all(due.committing);
	if (g_hash_table_size(due.gathering))
		loop_timer_start(&due.timer, 0, commit_due, NULL);
}

static void commit_due(void *context G_GNUC_UNUSED)
{
	GHashTable *empty = due.committing;

	due.committing = due.gathering;
	due.gathering = empty;
	due.barrier = barrier_new(on_committed, NULL);
	store_sync(due.barrier);
	barrier_arm(due.barrier);
}

static void make_due(struct binding *binding)
{
	g_hash_table_add(due.gathering, g_strdup(binding->key));
	if (!due.barrier && !loop_timer_running(&due.timer))
		loop_timer_start(&due.timer, 0, commit_due, NULL);
}

void location_configure(struct binding *binding)
{
	binding->unconfigured = settings.configure;
	make_due(binding);
}

bool device_has_moved(const struct device *device, const struct device *before)
{
	return device->cell != before->cell || device->bearer != before->bearer ||
	       device->point.known != before->point.known ||
	       device->point.latitude != before->point.latitude ||
	       device->point.longitude != before->point.longitude;
}

static void publish_move(struct device *device, const struct device *before)
{
	if (!device_has_moved(device, before))
		return;
	binding_changed(binding_of(device));
	TELL_OBSERVERS(device_moved, device);
}

void service_locate(struct device *device, const char *access_network,
		    const struct body_location *report)
{
	const struct device before = *device;

	device->cell = body_access_network_cell(access_network) ?: device->cell;
	if (report && report->cell)
		device->cell = report->cell;
	if (report && report->point.known)
		device->point = report->point;
	if (device->cell != before.cell) {
		bearers_forget_stale(device);
		make_due(binding_of(device));
	}
	publish_move(device, &before);
}

static void put_coordinate(uint8_t *out, uint32_t value)
{
	out[0] = (uint8_t)(value >> 16);
	out[1] = (uint8_t)(value >> 8);
	out[2] = (uint8_t)value;
}

void device_describe_participant(const struct device *device, struct fp_participant *participant)
{
	const struct user *user = device->user;

	g_strlcpy(participant->identity, user->id, sizeof(participant->identity));
	participant->cell = device->cell;
	participant->bearer = device->bearer;
	participant->latching = user->latching;
	participant->flags &= ~(uint32_t)(FP_PARTICIPANT_ANONYMOUS | FP_PARTICIPANT_HIDE_LOCATION |
					  FP_PARTICIPANT_RELEASE_13 | FP_PARTICIPANT_SUPERVISOR);
	participant->flags |=
		(user->anonymous ? FP_PARTICIPANT_ANONYMOUS : 0) |
		(user->hide_location ? FP_PARTICIPANT_HIDE_LOCATION : 0) |
		(user->release_13 ? FP_PARTICIPANT_RELEASE_13 : 0) |
		(user_may(user, RIGHT_SUPERVISE_FLOOR) ? FP_PARTICIPANT_SUPERVISOR : 0);
	participant->location_length = 0;
	if (device->point.known) {
		participant->location[0] = LOCATION_COORDINATES;
		put_coordinate(participant->location + 1, device->point.latitude);
		put_coordinate(participant->location + 4, device->point.longitude);
		participant->location_length = 7;
	}
}

static bool is_emergency_business(const struct body_info *info)
{
	return info && (info->alert || info->emergency || info->imminent_peril);
}

static bool on_message(struct sip_message *request)
{
	const struct body *body = request->body;

	if (!body->mbms && (!body->location || is_emergency_business(body->info)))
		return false;
	struct device *device = service_sender(request);

	if (!device)
		return sip_refuse(request, 404, 141);
	if (body->location && body->location->kind != BODY_LOCATION_REPORT)
		return sip_refuse(request, 403, 0);
	const struct device before = *device;

	if (body->mbms && !bearers_take_report(device, body->mbms))
		return sip_refuse(request, 404, 0);
	publish_move(device, &before);
	sip_respond(request, 200, NULL);
	return true;
}

static void follow_bearers(struct device *device, void *context G_GNUC_UNUSED)
{
	const struct device before = *device;

	bearers_forget_stale(device);
	publish_move(device, &before);
	bearers_review(binding_of(device));
}

static void on_bearers_changed(void *context G_GNUC_UNUSED)
{
	service_each_device(follow_bearers, NULL);
}

static int start(void)
{
	static struct media_observer observer = {.bearers_changed = on_bearers_changed};

	due.gathering = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
	due.committing = g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
	media_observe(&observer);
	sip_handle("MESSAGE", NULL, on_message);
	return 0;
}

static void stop(void)
{
	loop_timer_stop(&due.timer);
	g_clear_pointer(&due.barrier, barrier_cancel);
	g_clear_pointer(&due.gathering, g_hash_table_destroy);
	g_clear_pointer(&due.committing, g_hash_table_destroy);
}

const struct module location_module = {
	MODULE_SECTION("location", fields, settings),
	.start = start,
	.stop = stop,
};
