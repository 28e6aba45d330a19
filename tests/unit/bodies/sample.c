/* SPDX-License-Identifier: BSD-3-Clause */

/* The body that round trips start from. */
#include "tests/unit/bodies/sample.h"

#define LIST(...)                                     \
	{                                             \
		(const char *const[]){__VA_ARGS__}, 2 \
	}

static const struct body_media media[] = {
	{
		.kind = BODY_AUDIO,
		.direction = BODY_RECVONLY,
		.endpoint = {{192, 0, 2, 1}, 4000, FP_IPV4, 0},
		.secure = true,
		.codecs = (const struct body_codec[]){{16000, 97, "AMR-WB", "octet-align=1"}},
		.codec_count = 1,
		.crypto = &(
			const struct body_crypto){1, FP_AES_CM_128_HMAC_SHA1_80, 9, {1}, {2}, {3}},
		.crypto_count = 1,
		.key_mgmt = "mikey AQ==",
	},
	{
		.kind = BODY_FLOOR,
		.endpoint = {{239, 1, 2, 3}, 4002, FP_IPV4, 0},
		.floor = {true, true, true, true, 200, 4000000000, 7},
	},
	{.kind = BODY_OTHER_MEDIA, .other = "video RTP/AVP 96"},
};

static const struct body_info info = {
	.session = BODY_SESSION_FIRST_TO_ANSWER,
	.access_token = "token",
	.request_uri = "sip:request@example.org",
	.calling_user = "sip:caller@example.org",
	.called_party = "sip:callee@example.org",
	.calling_group = "sip:group@example.org",
	.emergency = BODY_TRUE,
	.alert = BODY_FALSE,
	.imminent_peril = BODY_FALSE,
	.broadcast = BODY_TRUE,
	.organisation = "Fire & Rescue",
	.originated_by = "sip:origin@example.org",
	.client_id = "urn:uuid:1",
	.alert_received = BODY_TRUE,
	.alias = "sip:alias@example.org",
	.called_alias = "sip:called-alias@example.org",
	.call_to_alias = BODY_TRUE,
	.release_reason = "not selected for call",
	.request_type = BODY_ALIAS_STATUS_REQUEST,
	.multiple_devices = BODY_TRUE,
	.non_acknowledged = LIST("sip:a@example.org", "sip:b@example.org"),
};

static const struct body_presence_entry entries[] = {
	{"one", "sip:a@example.org", "activated"},
	{"one", "sip:b@example.org", "activated"},
	{"two", NULL, NULL},
};

static const struct body_mbms mbms = {
	.announcements =
		&(const struct body_announcement){
			{0, 0, 1, 0, 0xf1, 0x10}, 65, 3, (const uint16_t[]){1, 0xabcd}, 2},
	.announcement_count = 1,
	.listening = BODY_TRUE,
	.general_purpose = true,
	.session_id = "sip:session@example.org",
	.tmgis = (const uint8_t[][BODY_TMGI_SIZE]){{0, 0, 2}},
	.tmgi_count = 1,
};

const struct body sample_body = {
	.sdp = &(const struct body_sdp){1, 2, {{0}, 0, 0, 0}, "mikey Ag==", media, 3},
	.info = &info,
	.recipients = &(const struct body_list)LIST("sip:a@example.org?x=1&y=2", "tel:+1"),
	.settings = &(const struct body_settings){"urn:uuid:1", BODY_ANSWER_MANUAL},
	.presence = &(const struct body_presence){"sip:a@example.org", true, false, true, "p",
						  entries, 3},
	.location =
		&(const struct body_location){
			.id = "r", .emergency = true, .trigger = "cell", .point = {true, 1, 2}},
	.mbms = &mbms,
	.conference = &(const struct body_conference){"sip:g@example.org", 5, true,
						      &(const struct body_conference_user){
							      "sip:a@example.org",
							      "sip:f@example.org", "connected"},
						      1},
	.regroup = &(const struct body_regroup){true, "sip:t@example.org", "sip:p@example.org",
						LIST("sip:g@example.org", "sip:h@example.org"),
						LIST("sip:a@example.org", "sip:b@example.org")},
};
