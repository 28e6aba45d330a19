/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * Who is on the air: devices, their affiliations, aliases and whereabouts, and the directory in
 * force. Identities may be given in any spelling; those returned are normalised.
 *
 * Pointers into the directory last until `directory_changed`, and a device until `device_gone`.
 */
#pragma once

#include "control/module.h"
#include "lib/bodies/body.h"
#include "lib/directory/directory.h"

/* Its section is `directory`. */
extern const struct module service_module;

/* One client of a user: a binding. Read-only outside control/service. */
struct device {
	struct device *next; /* of the same user, newest first */
	const struct user *user; /* follows reloads */
	char *client_id; /* opaque; the Contact's instance or URI if the client names none */
	char *impu;
	char *contact; /* the Request-URI that reaches it */
	char *route; /* the Route that reaches it, or NULL */
	bool trusted; /* it came through a listed core */
	bool manual_answer;
	uint64_t cell; /* 0 if unknown */
	uint64_t bearer; /* that it reports listening to, or 0 */
	struct body_point point;
};

/* Any callback may be NULL. They run after the change, and must not change the service. */
struct service_observer {
	void (*device_added)(void *context, struct device *device);
	/* Its affiliations have ended, and it is about to be freed. */
	void (*device_gone)(void *context, struct device *device);
	/* Its cell, bearer or point has changed. */
	void (*device_moved)(void *context, struct device *device);
	/* Time for late entry. Not called for service_affiliate(), whose caller knows. */
	void (*affiliated)(void *context, struct device *device, const char *group);
	void (*deaffiliated)(void *context, struct device *device, const char *group);
	void (*alias_changed)(void *context, const struct user *user, const char *alias,
			      bool active);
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

/* What makes the user a member: its own entry, or that of an alias that it holds. Or NULL. */
const struct member *service_member(const struct group *group, const char *user);

/* A user's devices, linked by `next`, or NULL. */
struct device *service_devices(const char *user);

/* The device that takes a user's private calls: the designated one, or else the newest. */
struct device *service_private_device(const char *user);

/*
 * The device behind a request, or NULL (404 with warning 141). Among several on one public
 * identity, the client ID chooses, then the Contact URI, then age. Both may be NULL.
 */
struct device *service_device(const char *impu, const char *client_id, const char *contact);

typedef void service_device_fn(struct device *device, void *context);

/* Visits every device. `visit` must not change the service. */
void service_each_device(service_device_fn *visit, void *context);

/*
 * Visits, once each, the devices that a call to `uri` reaches: those affiliated to a group or its
 * constituents, and those that hold an alias among its members; or the holders of the alias `uri`.
 */
void service_each_affiliated(const char *uri, service_device_fn *visit, void *context);

/* Whether service_each_affiliated() would visit the device. */
bool service_is_affiliated(const struct device *device, const char *uri);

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
