/* SPDX-License-Identifier: BSD-3-Clause */

/* What the files of the service share. */
#pragma once

#include "control/loop.h"
#include "control/record.h"
#include "control/service/service.h"
#include "lib/base/clock.h"

#define MS_PER_SECOND UINT64_C(1000)

/* What a client publishes, each under an entity tag of its own (RFC 3903). */
enum publication {
	PUBLICATION_AFFILIATIONS,
	PUBLICATION_ALIASES,
	PUBLICATION_SETTINGS,
	PUBLICATION_KINDS,
};

/* Affiliations and aliases are kept alike, as ties between devices and identities. */
enum roster {
	ROSTER_GROUPS = PUBLICATION_AFFILIATIONS,
	ROSTER_ALIASES = PUBLICATION_ALIASES,
	ROSTERS,
};

struct binding {
	struct device device;
	char *key; /* in the store */
	char *address; /* what REGISTER knows it by: its instance or Contact */
	struct binding *next_on_impu;
	GSList *ties[ROSTERS];
	uint32_t tags[PUBLICATION_KINDS]; /* 0 while nothing is published */
	bool named; /* the client ID is the client's own */
	bool registered; /* by REGISTER; otherwise it lasts as long as its published settings */
	bool third_party;
	bool unconfigured; /* its location reporting is yet to be set up */
	uint64_t announced; /* the bearer that it was told of */
	uint64_t announced_tmgi;
	uint32_t announced_address;
	uint64_t created_ms; /* these two are wall-clock times */
	uint64_t expires_ms;
	struct loop_timer expiry;
};

static inline struct binding *binding_of(const struct device *device)
{
	return (struct binding *)device;
}

/* service.c */

struct observation {
	const struct service_observer *observer;
	void *context;
};

extern GSList *observations;

#define TELL_OBSERVERS(event, ...)                                             \
	for (const GSList *link_ = observations; link_; link_ = link_->next) { \
		const struct observation *one_ = link_->data;                  \
		if (one_->observer->event)                                     \
			one_->observer->event(one_->context, ##__VA_ARGS__);   \
	}

/* The domain of the service identity. */
const char *service_domain(void);

/* The groups of the directory that have this alias as a member. */
const GSList *groups_with_alias(const char *alias);

/* bindings.c */

void bindings_start(void);
void bindings_stop(void);
void bindings_follow_directory(void);

/* The bindings of a public identity, linked by next_on_impu. */
struct binding *bindings_on(const char *impu);

/* Fill it in, then call binding_added(). */
struct binding *binding_new(const struct user *user, const char *impu, const char *address);
void binding_added(struct binding *binding);
void binding_changed(struct binding *binding);
void binding_name(struct binding *binding, const char *client_id);
void binding_expire_in(struct binding *binding, uint32_t seconds);
void binding_drop(struct binding *binding);

/* roster.c */

struct tie {
	struct binding *binding;
	const char *id;
	uint64_t since_ms;
	GList link; /* in the identity's queue, oldest first */
};

/* Whether observers hear of a change. Subscribers always do. */
enum telling {
	QUIETLY,
	ALOUD,
};

void rosters_start(void);
void rosters_stop(void);
void rosters_follow_directory(struct binding *binding);

/* The first of a list of struct tie. `id` is normalised, here and below. */
const GList *roster_ties(enum roster roster, const char *id);
struct tie *roster_find(enum roster roster, const struct binding *binding, const char *id);

/* Whether the directory allows such a tie, limits aside. */
bool roster_permits(enum roster roster, const struct user *user, const char *id);
void roster_add(enum roster roster, struct binding *binding, const char *id, enum telling telling);
void roster_remove(enum roster roster, struct tie *tie, enum telling telling);
void roster_clear(enum roster roster, struct binding *binding);

/* Frees a binding's ties and tells nobody, not even the store. */
void rosters_forget(struct binding *binding);

/* reach.c */

/* Tells observers which calls a tie brings within reach, or takes out. NULL is a new device. */
void reach_changed(enum roster roster, struct binding *binding, const char *id, bool tied);

/* As service_affiliate(). */
int affiliate(struct binding *binding, const struct group *group, enum telling telling);

/* temporary.c */

struct temporary {
	struct group group;
	const char *pattern; /* the group whose settings it has, or NULL */
	struct body_list users; /* who count as affiliated; sorted */
	bool regroup; /* stored, and its constituents cannot be called on their own */
	struct arena arena;
};

void temporaries_start(void);
void temporaries_stop(void);

/* Rebuilds them all. Free the result, the old ones, once observers have been told. */
GPtrArray *temporaries_follow_directory(void);

const struct temporary *temporary_find(const char *uri);

/* The IDs of the temporary groups that list this group or user. The caller frees the array. */
GPtrArray *temporaries_with(const char *id);

struct body_regroup temporary_describe(const struct temporary *temporary);
const struct temporary *regroup_make(const struct body_regroup *regroup);
void regroup_remove(const struct temporary *temporary);

/* The files that answer requests. */

void register_start(void);
void presence_start(void);
void regroup_start(void);

/* Tells a device of each regroup that holds `id`: its user, or a group that it has just joined. */
void regroup_tell_newcomer(struct binding *binding, const char *id);

/* Finds the publication that SIP-If-Match names among a user's, or returns NULL (412). */
struct binding *publication_find(const struct device *devices, const char *tag,
				 enum publication *kind);

/* Answers a PUBLISH with 200 and a new entity tag. `binding` and `body` may be NULL. */
void publication_accept(struct sip_message *request, struct binding *binding, enum publication kind,
			const struct body *body);

static inline bool is_withdrawal(const struct sip_message *request)
{
	return request->has_expires && !request->expires;
}

/* status.c: subscriptions to affiliations and aliases */

void status_start(void);
void status_stop(void);
void status_changed(enum roster roster, const char *entity);

/* Has the next NOTIFY about a user answer its PUBLISH. Both may be NULL. */
void status_answer(enum roster roster, const struct binding *binding, const char *p_id,
		   const char *take_over_possible);

/* location.c */

bool device_has_moved(const struct device *device, const struct device *before);

/* Has the device told how to report its location, once the request in hand is answered. */
void location_configure(struct binding *binding);

/* Announces or withdraws a bearer, if the device's cell now calls for another. */
void bearers_review(struct binding *binding);

/* Stops counting on a bearer that is gone, or does not cover the device's cell. */
void bearers_forget_stale(struct device *device);

/* Takes a listening report. Returns false if it names no bearer of ours. */
bool bearers_take_report(struct device *device, const struct body_mbms *report);

/* The MBMS service areas that the configuration gives a bearer, or none. */
size_t location_service_areas(const struct fp_bearer *bearer, const uint16_t **areas);

/* Sends a MESSAGE with mcptt-info that names the device's user, beside the parts of `body`. */
void device_send(const struct device *device, struct body body);
