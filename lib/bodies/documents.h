/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * The XML documents of TS 24.379 as plain structs. NULL and zero mean absent. Text that was read
 * is trimmed and never empty; it is still the peer's own, and may hold any character.
 */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct body_list {
	const char *const *items;
	size_t count;
};

/* True starts a state, false cancels it, and absent changes nothing. */
enum body_flag {
	BODY_ABSENT,
	BODY_FALSE,
	BODY_TRUE,
};

enum body_session {
	BODY_SESSION_NONE,
	BODY_SESSION_PREARRANGED,
	BODY_SESSION_CHAT,
	BODY_SESSION_PRIVATE,
	BODY_SESSION_FIRST_TO_ANSWER,
	BODY_SESSION_AMBIENT_LISTENING,
	BODY_SESSION_ADHOC,
	BODY_SESSION_UNKNOWN,
};

/* mcptt-info (annex F.1). Of a repeated indicator, true wins. */
struct body_info {
	enum body_session session;
	const char *access_token;
	const char *request_uri;
	const char *calling_user;
	const char *called_party;
	const char *calling_group;
	enum body_flag emergency;
	enum body_flag alert;
	enum body_flag imminent_peril;
	enum body_flag broadcast;
	const char *organisation;
	const char *originated_by;
	const char *client_id;
	enum body_flag alert_received;

	/* In anyExt. */
	const char *alias; /* the caller's */
	const char *called_alias;
	enum body_flag call_to_alias;
	const char *release_reason;
	const char *request_type;
	enum body_flag multiple_devices;
	struct body_list non_acknowledged;

	bool encrypted; /* a field was encrypted, and is absent here: answer 403 with warning 140 */
};

#define BODY_ALIAS_STATUS_REQUEST "functional-alias-status-determination"

enum body_answer_mode {
	BODY_ANSWER_UNSET,
	BODY_ANSWER_AUTOMATIC,
	BODY_ANSWER_MANUAL,
};

/* poc-settings. */
struct body_settings {
	const char *client_id;
	enum body_answer_mode answer_mode;
};

/* One affiliation or functional alias. */
struct body_presence_entry {
	const char *tuple; /* the client ID; in a document about a group or alias, the MCPTT ID */
	const char *id; /* the group or alias; there, the client or user. NULL: an empty tuple */
	const char *status; /* "affiliated", "activated" and so on; only in a NOTIFY */
};

/* PIDF (clauses 9.3.1 and 9A.3.1). When writing, keep the entries of one tuple together. */
struct body_presence {
	const char *entity;
	bool aliases; /* about functional aliases, not affiliations */
	bool reversed; /* the entity is a group or an alias, not a user */
	bool take_over;
	const char *p_id; /* links a NOTIFY to its PUBLISH */
	const struct body_presence_entry *entries;
	size_t count;
};

/* A point as TS 23.032 codes it, in 24 bits each. */
struct body_point {
	bool known;
	uint32_t latitude;
	uint32_t longitude;
};

struct body_point body_point_from_degrees(double latitude, double longitude);
double body_point_latitude(struct body_point point);
double body_point_longitude(struct body_point point);

enum body_location_kind {
	BODY_LOCATION_REPORT,
	BODY_LOCATION_REQUEST,
	BODY_LOCATION_CONFIGURATION,
};

/* location-info (annex F.3). */
struct body_location {
	enum body_location_kind kind;
	const char *id; /* of a request, and of the report that answers it */

	/* A report. */
	bool emergency;
	const char *trigger;
	uint64_t cell; /* as fp_cell_parse() gives it */
	struct body_point point;

	/* A configuration. It always asks for the serving cell and the coordinates. */
	uint32_t minimum_interval_s;
	uint32_t period_s;
	bool on_cell_change;
};

#define BODY_TMGI_SIZE 6

struct body_announcement {
	uint8_t tmgi[BODY_TMGI_SIZE];
	uint8_t qci;
	uint8_t general_purpose_line; /* of the SDP beside it, counted from 1 */
	const uint16_t *areas; /* none: the bearer is withdrawn */
	size_t area_count;
};

/* mcptt-mbms-usage-info (annex F.2): announcements, or a listening report. */
struct body_mbms {
	const struct body_announcement *announcements;
	size_t announcement_count;
	bool release_13; /* write the older layout, which holds one announcement; both are read */

	enum body_flag listening;
	bool general_purpose;
	const char *session_id;
	const uint8_t (*tmgis)[BODY_TMGI_SIZE];
	size_t tmgi_count;
};

struct body_conference_user {
	const char *id;
	const char *alias;
	const char *status; /* "connected" or "disconnected" */
};

/* conference-info (RFC 4575). */
struct body_conference {
	const char *entity;
	uint32_t version;
	bool partial;
	const struct body_conference_user *users;
	size_t count;
};

/* mcptt-regroup (clause 16). */
struct body_regroup {
	bool remove;
	const char *uri;
	const char *preconfigured_group;
	struct body_list groups;
	struct body_list users;
};
