/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * Users, groups and functional aliases, as the operator's file gives them. A directory never
 * changes: a reload makes a new one. docs/directory.md describes each key.
 */
#pragma once

#include "lib/base/text.h"
#include "lib/bodies/documents.h"
#include "lib/bodies/sdp.h"

#include <floorplane/commands.h>
#include <glib.h>

enum right {
	/* Only for users who have them under `allow`. */
	RIGHT_PRIVATE_CALL = 1 << 0,
	RIGHT_EMERGENCY = 1 << 1, /* start one, and cancel one's own */
	RIGHT_IMMINENT_PERIL = 1 << 2,
	RIGHT_ALERT = 1 << 3,
	RIGHT_CANCEL_ANY = 1 << 4, /* cancel other users' emergencies and alerts */
	RIGHT_BROADCAST = 1 << 5,
	RIGHT_SYSTEM_CALL = 1 << 6,
	RIGHT_REGROUP = 1 << 7,
	RIGHT_FORCE_ANSWER = 1 << 8,
	RIGHT_RELEASE_CALL = 1 << 9, /* end a group call for everyone */
	RIGHT_SUPERVISE_FLOOR = 1 << 10,
	RIGHT_TAKE_OVER_ALIAS = 1 << 11,
	RIGHT_MANAGE_AFFILIATIONS = 1 << 12, /* see and change those of other users */

	/* For everyone who does not have them under `deny`. */
	RIGHT_PREARRANGED_CALL = 1 << 16,
	RIGHT_CHAT_CALL = 1 << 17,
	RIGHT_BE_CALLED = 1 << 18, /* in private */
	RIGHT_PARTICIPANT_LIST = 1 << 19,
	RIGHT_AUTOMATIC_COMMENCEMENT = 1 << 20, /* these three need RIGHT_PRIVATE_CALL as well */
	RIGHT_MANUAL_COMMENCEMENT = 1 << 21,
	RIGHT_FIRST_TO_ANSWER = 1 << 22,
};

#define DIRECTORY_DEVICES_MAX 32 /* of one user, whatever its own limit */

/* What few users have. A limit of 0 is no limit, and so is an empty list of peers. */
struct user_options {
	struct body_list affiliations; /* groups that it is affiliated to on registering */
	struct body_list may_call; /* in private */
	struct body_list callable_by;
	const char *private_device; /* the client ID that takes its private calls */
	const struct body_crypto *key; /* for hop-by-hop protection, where SDP brings none */
	uint32_t max_affiliations; /* N2 */
	uint32_t max_calls; /* N6 */
	uint32_t max_devices;
};

struct user {
	const char *id;
	const char *organisation; /* this and the next three may be NULL */
	const char *password;
	const char *digest_md5; /* H(user:realm:password), in lower-case hexadecimal */
	const char *digest_sha256;
	const struct user_options *options; /* never NULL */
	uint32_t rights; /* enum right */
	uint8_t priority;
	uint8_t latching; /* enum fp_latching; FP_LATCH_FIRST by default */
	bool release_13;
	bool anonymous;
	bool hide_location;
	bool manual_answer; /* until a device publishes its own setting */
};

static inline bool user_may(const struct user *user, enum right right)
{
	return (user->rights & right) == right;
}

enum member_kind {
	MEMBER_USER,
	MEMBER_ALIAS, /* stands for whoever holds it */
	MEMBER_REMOTE, /* a user of a partner's domain */
};

struct member {
	const char *id;
	uint32_t line; /* of the file */
	uint8_t kind; /* enum member_kind */
	uint8_t priority; /* replaces the user's own in this group; 0 does not */
	bool required;
	bool receive_only;
	bool may_start; /* warning 119 otherwise */
	bool may_join; /* 121 */
};

/* A member for whom the file gives only an identity. */
extern const struct member member_defaults;

enum group_type {
	GROUP_PREARRANGED,
	GROUP_CHAT,
	GROUP_SYSTEM, /* its call reaches everyone in `area` */
};

enum group_protection {
	PROTECTION_NONE,
	PROTECTION_END_TO_END,
	PROTECTION_HOP_BY_HOP,
	PROTECTION_MIXED, /* hop by hop, and clear legs may join */
};

/* A limit or duration of 0 is none. */
struct group {
	const char *id;
	const char *partner; /* the domain of the system that hosts it, or NULL */
	const char *codec; /* "AMR-WB" by default */
	const struct member *members; /* sorted by ID */
	size_t member_count;
	const uint64_t *area; /* GROUP_SYSTEM: its cells; none for everywhere */
	size_t area_count;
	struct body_list aliases; /* the members that are aliases */
	struct body_list constituents; /* the groups that a temporary group is made of */
	const struct body_crypto *key; /* for hop-by-hop protection, or NULL */

	uint8_t type; /* enum group_type */
	uint8_t protection; /* of media: enum group_protection */
	bool protect_floor;
	bool disabled; /* warning 115 */
	bool preconfigured_only; /* 167: only a pattern for regrouping */
	bool temporary;
	bool broadcast; /* every call is a broadcast call */
	bool allow_emergency; /* these three are true by default; the user needs the right too */
	bool allow_imminent_peril;
	bool allow_alert;
	bool end_with_initiator;
	bool abandon_without_required;

	uint32_t max_participants;
	uint32_t min_to_start; /* members who must accept; at least 1 */
	uint32_t min_participants; /* the call is released below this; 0 leaves it to the type */
	uint32_t min_affiliated;
	uint32_t required_timeout_ms; /* TNG1; 5 s by default */
	uint32_t hang_time_ms; /* 30 s by default, but none for a chat group; also timers.t4_ms */
	uint32_t max_duration_ms; /* TNG3 */
	uint32_t emergency_timeout_ms; /* TNG2 */
	uint32_t imminent_peril_timeout_ms;

	/* As in struct fp_call; see group_describe_call(). */
	struct fp_floor_timers timers;
	uint32_t max_talkers;
	uint32_t queue_limit;
	uint8_t floor_mode;
	uint8_t priority;
	uint8_t override_priority;
	bool queueing;
	bool acknowledge_grants;
	bool override_grace;
	bool unicast_only;
	bool local_filter;
};

/* Sets every field of `call` but its header, ID, group and rank, as the group asks. */
void group_describe_call(const struct group *group, struct fp_call *call);

/* The entry with exactly this ID, or NULL. service_member() also follows aliases. */
const struct member *group_find_member(const struct group *group, const char *id);

/* The settings of a group for which the file gives none. */
extern const struct group group_defaults;

enum alias_policy {
	ALIAS_FIRST, /* a private call goes to the holder who activated it first */
	ALIAS_LATEST,
	ALIAS_NEAREST,
};

struct alias {
	const char *id;
	struct body_list users; /* who may activate it; sorted */
	struct body_list callers; /* users and aliases that may call it; sorted; none for all */
	uint32_t max_holders; /* 0 for no limit */
	uint8_t policy; /* enum alias_policy */
	bool take_over; /* any of its users may; otherwise it takes RIGHT_TAKE_OVER_ALIAS */
};

/* For qsort() and bsearch() over anything that begins with its ID. */
int identity_compare(const void *a, const void *b);

/* Whether one of the directory's lists, which are sorted, holds this normalised ID. */
bool directory_list_has(const struct body_list *list, const char *id);

/* The same where an empty list stands for everyone. */
static inline bool directory_list_admits(const struct body_list *list, const char *id)
{
	return list->count == 0 || directory_list_has(list, id);
}

struct directory;

/* Reads a file. Returns NULL with `error` filled if it is wrong. Any thread may call it. */
struct directory *directory_load(const char *path, struct text_error *error);

/* The same for a string, which errors call `name`. */
struct directory *directory_load_string(const char *name, const char *yaml,
					struct text_error *error);

/* NULL is allowed. */
void directory_free(struct directory *directory);

/* Each takes any spelling of the identity, or NULL, and returns NULL if there is no such entry. */
const struct user *directory_user(const struct directory *directory, const char *uri);
const struct group *directory_group(const struct directory *directory, const char *uri);
const struct alias *directory_alias(const struct directory *directory, const char *uri);

/* Visits the groups in the order of the file, from index 0 until NULL. */
const struct group *directory_group_at(const struct directory *directory, size_t index);

/* The key of the control messages on the broadcast bearer with this TMGI, or NULL. */
const struct body_crypto *directory_bearer_key(const struct directory *directory,
					       const uint8_t tmgi[BODY_TMGI_SIZE]);

struct directory_size {
	size_t users;
	size_t groups;
	size_t aliases;
};

struct directory_size directory_size(const struct directory *directory);

/*
 * Writes the one spelling under which a sip:, sips: or tel: identity is kept and compared: no angle
 * brackets, parameters or needless escapes, and the scheme and host in lower case. The result is
 * printable ASCII that is safe in a SIP header. Returns 0 or -EINVAL.
 */
int identity_normalise(char id[FP_URI_SIZE], const char *uri);

/* Finds any spelling of an identity, or NULL, in a table whose keys are normalised. */
void *identity_lookup(GHashTable *table, const char *uri);
