/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * Who is on the air: devices, their affiliations, aliases and whereabouts, and the directory in
 * force. Identities may be given in any spelling; those returned are normalised.
 *
 * Pointers into the directory last until `directory_changed`, and a device until `device_gone`.
 */
#pragma once

#include "control/module.h"
#include "control/sip/sip.h"
#include "lib/bodies/body.h"
#include "lib/directory/directory.h"

#include <jansson.h>

#define REGROUP_SIZE_MAX 10000 /* groups or users in one temporary group */

/* Its section is `directory`. */
extern const struct module service_module;

/* Location reporting and bearer announcements. Its section is `location`. */
extern const struct module location_module;

/* One client of a user: a binding. Read-only outside control/service. */
struct device {
	struct device *next; /* of the same user, newest first */
	const struct user *user; /* follows reloads */
	char *client_id; /* opaque; the Contact's instance or URI if the client names none */
	char *impu;
	struct sip_target target;
	struct fp_endpoint source; /* of its registration: the best guess of its media address */
	bool private_hop; /* as auth_hop_is_private() judged that */
	bool trusted; /* it came through a listed core */
	bool manual_answer;
	uint64_t cell; /* 0 if unknown */
	uint64_t bearer; /* that it reports listening to, or 0 */
	struct body_point point;
	void *calls; /* the call logic's own; NULL at first */
};

/* Any callback may be NULL. They run after the change, and must not change the service. */
struct service_observer {
	void (*device_added)(void *context, struct device *device);
	/* It has registered again, or published its settings again. */
	void (*device_heard)(void *context, struct device *device);
	/* Its affiliations have ended, and it is about to be freed. */
	void (*device_gone)(void *context, struct device *device);
	/* Its cell, bearer or point has changed. */
	void (*device_moved)(void *context, struct device *device);
	/* Time for late entry. Not called for service_affiliate(), whose caller knows. */
	void (*affiliated)(void *context, struct device *device, const char *group);
	void (*deaffiliated)(void *context, struct device *device, const char *group);
	void (*alias_changed)(void *context, const struct user *user, const char *alias,
			      bool active);
	/* A regroup has made this temporary group, or is about to remove it. */
	void (*regrouped)(void *context, const struct group *group, bool made);
	/* Look users and groups up again: the old ones are freed after this. */
	void (*directory_changed)(void *context);
};

/* `observer` must outlive the service. */
void service_observe(const struct service_observer *observer, void *context);

const struct directory *service_directory(void);

/* A group of the directory or a temporary one, or NULL. */
const struct group *service_group(const char *uri);

/* The temporary group that this one is now part of (warning 148), or NULL. */
const struct group *service_regrouped(const char *group);

/* Says how to learn whether a group is in emergency, which guards its regrouping. */
void service_set_emergency_query(bool (*query)(const char *group));

/* Makes a regroup and tells its members, or else refuses. Either way it answers `request`. */
void service_make_regroup(struct sip_message *request, const struct body_regroup *wanted);

/* Removes a regroup and tells its members. Any other identity is left alone. */
void service_remove_regroup(const char *uri);

/*
 * Makes a temporary group of these groups and users for one call, on this node alone. It has the
 * first group's settings, and the groups stay usable.
 */
const struct group *service_form_group(struct body_list groups, struct body_list users);

/* The same under a given identity, which must be valid and unused. */
const struct group *service_form_group_as(const char *id, struct body_list groups,
					  struct body_list users);

/* Such a group is stored with its call. Any other `id`, or NULL, has a NULL record. */
json_t *service_save_formed_group(const char *id);
void service_restore_formed_group(const char *id, const json_t *record);

/* Frees a group that service_form_group() made; any other is left alone. */
void service_dissolve_group(const char *id);

/* What makes the user a member: its own entry, or that of an alias that it holds. Or NULL. */
const struct member *service_member(const struct group *group, const char *user);

/* A user's devices, linked by `next`, or NULL. */
struct device *service_devices(const char *user);

/* The device that takes a user's private calls: the designated one, or else the newest. */
struct device *service_private_device(const char *user);

/*
 * The device behind a request, whose whereabouts it also notes, or NULL (404 with warning 141).
 * Among several on one public identity, the client ID chooses, then the Contact, then age.
 */
struct device *service_sender(const struct sip_message *request);

/* Names a device in the store, and finds it again in a later process; NULL if it has gone. */
const char *device_key(const struct device *device);
struct device *service_device_by_key(const char *key);

/* For operators: all that is known of a device, with its affiliations and aliases. */
json_t *device_describe(const struct device *device);

typedef void service_device_fn(struct device *device, void *context);

size_t service_device_count(void);

/* Visits every device. `visit` must not change the service. */
void service_each_device(service_device_fn *visit, void *context);

/*
 * Visits, once each, the devices that a call to `uri` reaches: those affiliated to a group or its
 * constituents, and those that hold an alias among its members; or the holders of the alias `uri`.
 * For a system group: those in its area, but for the ones that listen to a bearer.
 */
void service_each_affiliated(const char *uri, service_device_fn *visit, void *context);

/* Whether a call to `uri` is for this device, by invitation or over a bearer. */
bool service_is_affiliated(const struct device *device, const char *uri);

/* Whether a cell lies in a system group's area. */
bool group_area_has(const struct group *group, uint64_t cell);

/*
 * Whether a system group's call goes on this bearer. It does only if every cell of the bearer is
 * in the area and the group is for everyone, in clear or protected end to end.
 */
bool system_call_uses(const struct group *group, const struct fp_bearer *bearer);

/* The dataplane's bearer with this ID, or NULL. */
const struct fp_bearer *service_bearer(uint64_t id);

/* A bearer that covers the cell, or NULL. Where bearers overlap, a radio keeps its `present` one.
 */
const struct fp_bearer *service_bearer_for(uint64_t cell, uint64_t present);

/* Affiliates implicitly. Returns 1, 0 if it was already, -EPERM or -EDQUOT (warning 102). */
int service_affiliate(struct device *device, const struct group *group);

/* Undoes that, if the request then fails. Observers are not told. */
void service_deaffiliate(struct device *device, const char *group);

bool service_holds_alias(const char *user, const char *alias);

/* The holder, other than the caller, that the alias's policy picks for a private call, or NULL. */
struct device *service_alias_holder(const struct alias *alias, const struct device *caller);

/* Notes a request's P-Access-Network-Info and location report. Both may be NULL. */
void service_locate(struct device *device, const char *access_network,
		    const struct body_location *report);

/* Sets the participant's identity, cell, bearer, location, latching and the user's own flags. */
void device_describe_participant(const struct device *device, struct fp_participant *participant);
