/* SPDX-License-Identifier: BSD-3-Clause */

/* Which clients capture what. A captured leg is tailored, so others pay nothing for it. */
#pragma once

#include "dataplane/ipc/server.h"

/* Replaces a client's capture. */
void capture_set(struct ipc_client *client, const struct fp_capture *settings);

/* Whether anyone wants the frames of that participant (0 for a bearer) in that call. */
bool capture_wants(uint64_t call, uint64_t participant);

/* Sends a frame to the clients that want it. */
void capture_deliver(uint64_t call, uint64_t participant, const struct fp_packet *packet);

/* Tells every capture of frames that a worker could not report, since it is not known whose. */
void capture_lose(uint64_t frames);
