/* SPDX-License-Identifier: BSD-3-Clause */

/* Captures. */

#include "dataplane/api/capture.h"

#include "dataplane/bearer/area.h"

static struct capture {
	struct ipc_client *client;
	uint64_t call;
	uint64_t participant;
} captures[IPC_CLIENTS_MAX];
static unsigned int capture_count;

static bool covers(const struct capture *capture, uint64_t call, uint64_t participant)
{
	return capture->call != 0 ? capture->call == call : capture->participant == participant;
}

bool capture_wants(uint64_t call, uint64_t participant)
{
	for (unsigned int i = 0; i < capture_count; i++) {
		if (covers(&captures[i], call, participant))
			return true;
	}
	return false;
}

void capture_deliver(uint64_t call, uint64_t participant, const struct fp_packet *packet)
{
	for (unsigned int i = 0; i < capture_count; i++) {
		if (covers(&captures[i], call, participant))
			ipc_client_send(captures[i].client, &packet->header);
	}
}

void capture_lose(uint64_t frames)
{
	for (unsigned int i = 0; i < capture_count; i++)
		ipc_client_send_loss(captures[i].client, frames);
}

static void refresh_legs(struct capture capture)
{
	struct call *call = capture.call != 0 ? call_find(capture.call) : NULL;
	struct participant *participant = participant_find(capture.participant);
	struct area *area;

	if (participant != NULL)
		participant_refresh(participant);
	if (call == NULL)
		return;
	cds_list_for_each_entry(participant, &call->participants, in_call)
		participant_refresh(participant);
	cds_list_for_each_entry(area, &call->areas, in_call)
		area_refresh(area);
}

void capture_set(struct ipc_client *client, const struct fp_capture *settings)
{
	struct capture wanted = {client, settings->call, settings->participant};

	for (unsigned int i = 0; i < capture_count; i++) {
		struct capture ended = captures[i];

		if (ended.client != client)
			continue;
		captures[i] = captures[--capture_count];
		refresh_legs(ended);
	}
	if (wanted.call != 0 || wanted.participant != 0) {
		captures[capture_count++] = wanted;
		refresh_legs(wanted);
	}
}
