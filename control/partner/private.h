/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * What the files of control/partner share.
 *
 * The system that hosts a group controls its call, and the home of other members reaches that in
 * one of two ways. A trunk is one leg for all its users, whose own call relays floor control. A
 * bridge passes one user's signalling on, and leaves the media to go directly.
 */
#pragma once

#include "control/calls/calls.h"
#include "lib/base/prefix.h"

enum partner_media {
	MEDIA_HOME,
	MEDIA_DIRECT,
};

/* As the configuration gives it. */
struct partner_settings {
	const char *domain;
	const char *identity;
	struct fp_endpoint address;
	const struct prefix *networks;
	size_t network_count;
	struct body_list shared_groups;
	uint8_t transport; /* enum sip_transport */
	uint8_t media; /* enum partner_media */
	uint8_t priority;
	bool hide_users;
};

/* Wall-clock times at which one side of a link last changed. */
struct epoch {
	uint64_t renewed_ms; /* it needs to be told everything again */
	uint64_t lost_ms; /* it gave the link up, and with it their calls; 0 once that is known */
};

struct partner {
	struct remote remote;
	const struct partner_settings *settings;

	/* link.c */
	bool up;
	struct epoch ours, theirs;
	uint32_t losses;
	struct loop_timer probe;
	struct loop_timer silence;

	/* outbox.c */
	GHashTable *due, *sent;
	struct loop_timer flush;

	/* affiliation.c */
	GPtrArray *hosted; /* its groups in our directory */
	GHashTable *published; /* our user, to the groups last published and not refused */

	/* visitors.c */
	GHashTable *visitors; /* its user, to a struct visitor */
	GHashTable *attendance; /* our group, to the set of its users who are affiliated */
};

/* partner.c */

/* The first for NULL, and NULL after the last. */
struct partner *partner_after(struct partner *partner);

#define PARTNERS_FOREACH(partner)                                            \
	for (struct partner *partner = partner_after(NULL); partner != NULL; \
	     partner = partner_after(partner))

/* These three accept NULL. */
struct partner *partner_by_domain(const char *domain);
struct partner *partner_hosting(const struct group *group);

/* Whether it hosts the group or has members in it; for a temporary group, in any constituent. */
bool partner_has_part_in(const struct partner *partner, const struct group *group);

static inline struct partner *partner_of(const struct remote *remote)
{
	return (struct partner *)remote;
}

/* link.c: whether the partner can be reached */

void links_start(uint32_t interval_ms, uint32_t timeout_ms);
void links_stop(void);

/* Has both sides of every link tell each other everything again, as after a reload. */
void links_renew(void);

/* outbox.c: changes that a partner must hear of, however long it is away */

struct parcel;

struct topic {
	const char *name; /* in the store */
	/* Calls parcel_send() with the item's present state, or returns false to be asked later. */
	bool (*send)(struct parcel *parcel, struct partner *partner, const char *item);
	/* For an answer that repeating would not change. May be NULL. */
	void (*answered)(struct partner *partner, const char *item,
			 const struct sip_message *response);
};

extern const struct topic affiliation_topic, emergency_topic, regroup_topic;

void outboxes_start(void);
void outboxes_stop(void);

/* Notes that an item has changed. Of each item, one request is on its way at a time. */
void outbox_put(struct partner *partner, const struct topic *topic, const char *item);

/* Soon sends what is due, if the link is up. */
void outbox_flush(struct partner *partner);
void parcel_send(struct parcel *parcel, const char *method, const struct sip_content *content);

/* affiliation.c: our users in a partner's groups */

void affiliations_start(void);
void affiliations_stop(void);

/* Publishes them all again. */
void affiliations_renew(struct partner *partner);

/* Publishes an affiliation that may have been made implicitly, if the group is a partner's. */
void affiliation_confirm(const char *user, const struct group *group);

/* The user's newest device that is affiliated to the group, or NULL. */
struct device *affiliated_device(const char *user, const char *group);

/* The document of a user's affiliations. The caller frees `entries`. */
struct body_presence affiliations_describe(const char *user, enum partner_media media,
					   const GPtrArray *groups);

/* How the home wants the user of such a document reached. */
enum partner_media affiliations_media(const struct body_presence *presence);

/* visitors.c: a partner's users in our groups */

void visitors_start(void);
void visitors_stop(void);
void visitors_forget(struct partner *partner);

/* Invites those who are affiliated to the call's group: by trunk, or one by one. */
void visitors_invite(struct partner *partner, struct call *call);

/* route.c */

void routes_start(void);
void routes_stop(void);

/* trunk.c */

void trunks_start(void);

/* The leg of the partner's server in a call, or NULL. `call` may be NULL. */
struct leg *trunk_of(const struct partner *partner, const struct call *call);

/* Joins up the calls that go on here without the partner. */
void trunks_renew(struct partner *partner);

/* Invites the partner's server if the link is up, unless it is in the call. */
void trunk_invite(struct partner *partner, struct call *call, const struct member *member);

/* emergency.c */

void emergencies_start(void);

/* regroup.c */

void regroups_start(void);
void regroups_stop(void);

/* Whether calls of a regroup's constituents have yet to be merged into its own. */
bool regroup_is_merging(const struct group *group);

/* Describes a temporary group as far as it concerns the partner. It lasts until the next call. */
const struct body_regroup *regroup_describe(const struct partner *partner,
					    const struct group *group);

/* Forms a partner's temporary group for one call. Returns NULL if that is not allowed. */
const struct group *regroup_form(const struct partner *partner, const struct body_regroup *wanted);

/* direct.c: what starts a bridge */

/* Each takes a request for a group that the partner hosts: our radio's, or the partner's. */
void direct_call(struct partner *partner, struct attempt *attempt, const struct group *group);
void direct_invite(struct partner *partner, struct sip_message *request, const struct group *group);

/* What the host is told of a radio's mcptt-info. */
struct body_info direct_vouch(const struct device *device, const char *group,
			      const struct body_info *asked);

/* bridge.c */

void bridges_start(void);
void bridges_stop(void);

/*
 * Takes charge of an INVITE from the device or from the partner, and sends the other one an INVITE
 * with `content`. It replaces the device's bridge to that group.
 */
void bridge_open(struct partner *partner, const struct device *device, const char *group,
		 struct sip_message *request, const struct sip_content *content);
bool bridge_exists(const struct device *device, const char *group);
void bridge_close(const struct device *device, const char *group);
void bridges_close(const struct partner *partner);
size_t bridges_count(const struct partner *partner);
