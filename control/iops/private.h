/* SPDX-License-Identifier: BSD-3-Clause */
/* What the parts of the IOPS function share. */
#pragma once

#include "control/loop.h"
#include "control/media/media.h"
#include "control/service/service.h"

#define IOPS_NAMES_MAX 16 /* in each list of a request */

/* All that a radio wants. Each request replaces the one before. */
struct iops_request {
	json_t *whole; /* owns the rest */
	json_int_t sequence;
	const char *user;
	json_int_t expires_ms;
	uint64_t cell;
	json_int_t bearer; /* that it listens to, or 0 */
	json_t *groups; /* these four are arrays of identities, or NULL */
	json_t *peers;
	json_t *urgent;
	json_t *watch;
};

/* A discovered user. */
struct iops_radio {
	char *id;
	struct fp_endpoint source;
	struct iops_request request;
	struct loop_timer expiry;
	GHashTable *paths; /* by the group or the other user */
	json_t *refusals; /* the reason, by name */
	const char *fault; /* why a path that is allowed could not be made, or NULL */
};

/* A radio's way to a group or to one user: a participant of an opaque call. */
struct iops_path {
	struct iops_radio *radio;
	char *name;
	struct iops_circuit *circuit;
	GList link;
	uint64_t participant;
	struct fp_endpoint local;
	bool urgent;
};

#define IOPS_NAME_AT(list, index) json_string_value(json_array_get(list, index))

/* request.c. Reading borrows `whole`, and returns NULL or what is wrong. */
const char *iops_request_read(struct iops_request *request, json_t *whole);
bool iops_list_has(const json_t *list, const char *name);

/* site.c: who is discovered. */
void iops_site_open(uint32_t max_expires_ms);
void iops_site_close(void);

/* Acts on a request from an allowed address. Returns NULL, and the status follows; or a refusal. */
const char *iops_site_take(const struct iops_request *request, const struct fp_endpoint *source);

struct iops_radio *iops_site_find(const char *user);
uint32_t iops_site_lifetime_ms(const struct iops_radio *radio);

/* Has every radio's paths reviewed and its status sent, soon. */
void iops_site_review_all(void);

/* A path has been made or removed: a group's watchers, or a private path's radio, must learn that.
 */
void iops_site_path_changed(const struct iops_path *path, bool is_group);

json_t *iops_site_describe(void);

/* paths.c: what the dataplane copies, and to whom. */
void iops_paths_open(void);
void iops_paths_close(void);

/* Gives a radio the paths that it asks for and may have, and takes away the others. */
void iops_paths_review(struct iops_radio *radio, struct barrier *barrier);
void iops_paths_remove(struct iops_radio *radio);

/* Frees a radio's paths, and leaves the dataplane as it is. */
void iops_paths_forget(struct iops_radio *radio);

json_t *iops_paths_save(const struct iops_radio *radio);
void iops_paths_restore(struct iops_radio *radio, json_t *saved);

/* NULL if the user may take part in the group here, or else why not. */
const char *iops_refuse_group(const char *user, const char *name);

/* The discovered members of a group. */
unsigned int iops_group_size(const char *group);

/* status.c. Returns a new reference. */
json_t *iops_status(const struct iops_radio *radio);

/* iops.c. Takes over the reference to `message`. */
void iops_send(const struct fp_endpoint *to, json_t *message);
