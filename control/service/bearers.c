/* SPDX-License-Identifier: BSD-3-Clause */

/* Bearer announcements and listening reports: TS 24.379 clause 14. */
#include "control/media/media.h"
#include "control/service/private.h"

#define MISSION_CRITICAL_VOICE_QCI 65
#define DISCARD_PORT 9
#define GENERAL_PURPOSE_LINE 3
#define SERVICE_ID_SIZE 3

const struct fp_bearer *service_bearer(uint64_t id)
{
	const struct fp_bearer *bearer;

	for (size_t i = 0; id && (bearer = media_bearer(i)); i++)
		if (bearer->id == id)
			return bearer;
	return NULL;
}

static bool covers(const struct fp_bearer *bearer, uint64_t cell)
{
	for (size_t i = 0; bearer && i < bearer->cell_count; i++)
		if (bearer->cells[i] == cell)
			return true;
	return false;
}

const struct fp_bearer *service_bearer_for(uint64_t cell, uint64_t present)
{
	const struct fp_bearer *bearer = service_bearer(present);

	for (size_t i = 0; !covers(bearer, cell); i++)
		if (!(bearer = media_bearer(i)))
			break;
	return bearer;
}

static uint64_t pack_tmgi(const uint8_t tmgi[BODY_TMGI_SIZE])
{
	uint64_t packed = 0;

	for (size_t i = 0; i < BODY_TMGI_SIZE; i++)
		packed = packed << 8 | tmgi[i];
	return packed;
}

static void unpack_tmgi(uint8_t tmgi[BODY_TMGI_SIZE], uint64_t packed)
{
	for (size_t i = BODY_TMGI_SIZE; i--; packed >>= 8)
		tmgi[i] = (uint8_t)packed;
}

/* Stands for the address and port, so that a bearer that moves is announced again. */
static uint32_t fingerprint(const struct fp_bearer *bearer)
{
	char text[FP_ENDPOINT_TEXT_SIZE];

	return g_str_hash(fp_endpoint_format(&bearer->group, text));
}

static void send_announcement(const struct device *device, const struct body_announcement *one,
			      const struct body_sdp *sdp)
{
	const struct body_mbms mbms = {
		.announcements = one,
		.announcement_count = 1,
		.release_13 = device->user->release_13,
	};

	device_send(device, (struct body){.mbms = &mbms, .sdp = sdp});
}

/* The first two lines are templates, which Map Group To Bearer fills in for each call. */
static void announce(const struct device *device, const struct fp_bearer *bearer)
{
	static const struct body_codec codec = {16000, 97, "AMR-WB", ""};
	const struct fp_endpoint template = {.family = bearer->group.family, .port = DISCARD_PORT};
	const struct body_media media[GENERAL_PURPOSE_LINE] = {
		{.kind = BODY_AUDIO, .endpoint = template, .codecs = &codec, .codec_count = 1},
		{.kind = BODY_FLOOR, .endpoint = template},
		{.kind = BODY_FLOOR, .endpoint = bearer->group},
	};
	const struct body_sdp sdp = {
		.session_id = bearer->id,
		.version = clock_wall_ms(),
		.media = media,
		.media_count = G_N_ELEMENTS(media),
	};
	const uint16_t own_area = (uint16_t)(bearer->tmgi[1] << 8 | bearer->tmgi[2]);
	struct body_announcement one = {
		.qci = MISSION_CRITICAL_VOICE_QCI,
		.general_purpose_line = GENERAL_PURPOSE_LINE,
		.areas = &own_area,
	};

	one.area_count = location_service_areas(bearer, &one.areas) ?: 1;
	memcpy(one.tmgi, bearer->tmgi, sizeof(one.tmgi));
	send_announcement(device, &one, &sdp);
}

static void withdraw(const struct binding *binding)
{
	struct body_announcement one = {0};

	unpack_tmgi(one.tmgi, binding->announced_tmgi);
	send_announcement(&binding->device, &one, NULL);
}

static bool is_as_announced(const struct binding *binding, const struct fp_bearer *bearer)
{
	return bearer->id == binding->announced &&
	       pack_tmgi(bearer->tmgi) == binding->announced_tmgi &&
	       fingerprint(bearer) == binding->announced_address;
}

void bearers_review(struct binding *binding)
{
	const struct fp_bearer *bearer =
		service_bearer_for(binding->device.cell, binding->announced);

	if (bearer ? is_as_announced(binding, bearer) : !binding->announced)
		return;
	if (binding->announced && (!bearer || pack_tmgi(bearer->tmgi) != binding->announced_tmgi))
		withdraw(binding);
	if (bearer)
		announce(&binding->device, bearer);
	binding->announced = bearer ? bearer->id : 0;
	binding->announced_tmgi = bearer ? pack_tmgi(bearer->tmgi) : 0;
	binding->announced_address = bearer ? fingerprint(bearer) : 0;
	binding_changed(binding);
}

void bearers_forget_stale(struct device *device)
{
	const struct fp_bearer *bearer = service_bearer(device->bearer);
	const struct binding *binding = binding_of(device);

	if (!bearer || (device->cell && !covers(bearer, device->cell)) ||
	    (bearer->id == binding->announced && !is_as_announced(binding, bearer)))
		device->bearer = 0;
}

/* A report may leave the network's part out. */
static bool is_named(const struct fp_bearer *bearer, const struct body_mbms *report)
{
	for (size_t i = 0; i < report->tmgi_count; i++) {
		const uint8_t *tmgi = report->tmgis[i];
		size_t size = tmgi[3] || tmgi[4] || tmgi[5] ? BODY_TMGI_SIZE : SERVICE_ID_SIZE;

		if (!memcmp(tmgi, bearer->tmgi, size))
			return true;
	}
	return false;
}

/* A device is on a bearer for all its calls or none, so a report about one call counts for all. */
bool bearers_take_report(struct device *device, const struct body_mbms *report)
{
	const struct fp_bearer *bearer;
	bool known = false;

	if (report->listening == BODY_FALSE && !report->tmgi_count)
		device->bearer = 0;
	for (size_t i = 0; (bearer = media_bearer(i)); i++) {
		if (!is_named(bearer, report))
			continue;
		known = true;
		if (report->listening == BODY_FALSE && device->bearer == bearer->id)
			device->bearer = 0;
		if (report->listening == BODY_TRUE &&
		    (!device->cell || covers(bearer, device->cell)))
			device->bearer = bearer->id;
	}
	return known || report->listening != BODY_TRUE;
}

bool system_call_uses(const struct group *group, const struct fp_bearer *bearer)
{
	if (!bearer || group->member_count || group->unicast_only || group->protect_floor ||
	    group->protection > PROTECTION_END_TO_END)
		return false;
	for (size_t i = 0; i < bearer->cell_count; i++)
		if (!group_area_has(group, bearer->cells[i]))
			return false;
	return true;
}
