/* SPDX-License-Identifier: BSD-3-Clause */

/* The checks of a command that need no state. Each one returns whether it passed. */
#include "dataplane/ipc/validate.h"

#include <errno.h>
#include <floorplane/floorplane.h>
#include <netinet/in.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>

#include "lib/base/text.h"

#define FLAGS_UP_TO(last) (2 * (uint32_t)(last)-1)
#define LOCAL_PORT_MIN 1024
#define BEARER_CAPACITY_DEFAULT 8
#define START_LISTENERS_DEFAULT 4
#define RTCP_APP 204
#define RTCP_APP_HEADER_SIZE 12

#define REFUSE(error, ...) (ipc_fail((error), -EINVAL, __VA_ARGS__), false)

int ipc_fail(struct ipc_error *error, int code, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(error->text, sizeof(error->text), format, arguments);
	va_end(arguments);
	return code;
}

bool ipc_is_zero(const void *bytes, size_t size)
{
	const uint8_t *byte = bytes;
	uint8_t any = 0;

	for (size_t i = 0; i < size; i++)
		any |= byte[i];
	return any == 0;
}

static bool is_set(struct ipc_error *error, const char *name, uint64_t value)
{
	return value != 0 || REFUSE(error, "%s must not be 0", name);
}

static bool at_most(struct ipc_error *error, const char *name, uint32_t value, uint32_t limit)
{
	return value <= limit ||
	       REFUSE(error, "%s is %u, and may be at most %u", name, value, limit);
}

static bool known_bits(struct ipc_error *error, const char *name, uint32_t bits, uint32_t known)
{
	return (bits & ~known) == 0 ||
	       REFUSE(error, "%s has the unknown bits 0x%x", name, bits & ~known);
}

static bool unused(struct ipc_error *error, const void *reserved, size_t size)
{
	return ipc_is_zero(reserved, size) || REFUSE(error, "a reserved field is not 0");
}

#define RESERVED(error, object) unused((error), &(object)->reserved, sizeof((object)->reserved))

static bool is_timer(struct ipc_error *error, const char *name, uint32_t ms)
{
	return at_most(error, name, ms, IPC_TIMER_MAX_MS);
}

/* C0, DEL, or C1 as UTF-8 encodes it. */
static bool has_control_character(const char *text)
{
	for (const uint8_t *byte = (const uint8_t *)text; *byte != '\0'; byte++)
		if (*byte < ' ' || *byte == 0x7f || (*byte == 0xc2 && byte[1] < 0xa0))
			return true;
	return false;
}

static bool is_text(struct ipc_error *error, const char *name, const char text[FP_URI_SIZE])
{
	size_t length = strnlen(text, FP_URI_SIZE);

	if (length == FP_URI_SIZE)
		return REFUSE(error, "%s is longer than %d bytes", name, FP_URI_SIZE - 1);
	return (text_is_utf8(text, length) && !has_control_character(text)) ||
	       REFUSE(error, "%s is not UTF-8, or holds a control character", name);
}

static bool is_multicast(const struct fp_endpoint *endpoint)
{
	return endpoint->family == FP_IPV4 ? endpoint->address[0] >> 4 == 0xe
					   : endpoint->address[0] == 0xff;
}

bool ipc_is_unicast(const struct fp_endpoint *endpoint)
{
	uint8_t first = endpoint->address[0];
	struct in6_addr ipv6;

	if (endpoint->family == FP_IPV4)
		return first != 0 && first != IN_LOOPBACKNET && first < 224;
	memcpy(&ipv6, endpoint->address, sizeof(ipv6));
	return !IN6_IS_ADDR_UNSPECIFIED(&ipv6) && !IN6_IS_ADDR_LOOPBACK(&ipv6) &&
	       !IN6_IS_ADDR_V4MAPPED(&ipv6) && !IN6_IS_ADDR_MULTICAST(&ipv6);
}

static bool is_endpoint(struct ipc_error *error, const char *name,
			const struct fp_endpoint *endpoint, bool multicast)
{
	char text[FP_ENDPOINT_TEXT_SIZE];

	if (endpoint->family != FP_IPV4 && endpoint->family != FP_IPV6)
		return REFUSE(error, "%s needs an IPv4 or IPv6 address", name);
	if (endpoint->family == FP_IPV4 && !ipc_is_zero(endpoint->address + 4, 12))
		return REFUSE(error, "%s has bytes after its IPv4 address", name);
	if (multicast ? !is_multicast(endpoint) : !ipc_is_unicast(endpoint))
		return REFUSE(error, "%s %s is not %s", name, fp_endpoint_format(endpoint, text),
			      multicast ? "a multicast address"
					: "a unicast address of another host");
	if (endpoint->port == 0)
		return REFUSE(error, "%s needs a port", name);
	return RESERVED(error, endpoint);
}

static bool is_optional_endpoint(struct ipc_error *error, const char *name,
				 const struct fp_endpoint *endpoint)
{
	return ipc_is_zero(endpoint, sizeof(*endpoint)) ||
	       is_endpoint(error, name, endpoint, false);
}

static bool check_timers(struct ipc_error *error, const struct fp_floor_timers *timers)
{
	return is_timer(error, "t1_ms", timers->t1_ms) && is_timer(error, "t2_ms", timers->t2_ms) &&
	       is_timer(error, "t3_ms", timers->t3_ms) && is_timer(error, "t4_ms", timers->t4_ms) &&
	       is_timer(error, "t7_ms", timers->t7_ms) && is_timer(error, "t8_ms", timers->t8_ms) &&
	       is_timer(error, "t20_ms", timers->t20_ms) &&
	       is_timer(error, "retry_after_ms", timers->retry_after_ms) && RESERVED(error, timers);
}

static bool check_call(struct ipc_error *error, const void *command)
{
	const struct fp_call *call = command;

	return is_set(error, "id", call->id) &&
	       known_bits(error, "flags", call->flags, FLAGS_UP_TO(FP_CALL_LOCAL_FILTER)) &&
	       at_most(error, "mode", call->mode, FP_FLOOR_OPAQUE) &&
	       at_most(error, "rank", call->rank, FP_RANK_EMERGENCY) &&
	       at_most(error, "max_talkers", call->max_talkers, IPC_TALKERS_MAX) &&
	       at_most(error, "queue_limit", call->queue_limit, IPC_QUEUE_MAX) &&
	       RESERVED(error, call) && check_timers(error, &call->timers) &&
	       is_text(error, "group", call->group);
}

static bool check_addresses(struct ipc_error *error, const struct fp_participant *participant)
{
	const struct fp_endpoint *floor = &participant->floor;
	unsigned int port = participant->local_port;

	if (!is_endpoint(error, "media", &participant->media, false) ||
	    !is_optional_endpoint(error, "floor", floor))
		return false;
	if (floor->family != FP_NO_ADDRESS && floor->family != participant->media.family)
		return REFUSE(error, "media and floor must be of one address family");
	if (port < LOCAL_PORT_MIN || port % FP_PORT_STRIDE != 0)
		return REFUSE(error, "local_port is %u, and must be a multiple of %d from %d up",
			      port, FP_PORT_STRIDE, LOCAL_PORT_MIN);
	return true;
}

static bool check_participant(struct ipc_error *error, const void *command)
{
	const struct fp_participant *participant = command;

	return is_set(error, "id", participant->id) && check_addresses(error, participant) &&
	       known_bits(error, "flags", participant->flags,
			  FLAGS_UP_TO(FP_PARTICIPANT_IMPLICIT_REQUEST)) &&
	       at_most(error, "rank", participant->rank, FP_RANK_EMERGENCY) &&
	       at_most(error, "latching", participant->latching, FP_LATCH_FOLLOW) &&
	       at_most(error, "location_length", participant->location_length, FP_LOCATION_SIZE) &&
	       RESERVED(error, participant) && is_text(error, "identity", participant->identity) &&
	       is_text(error, "alias", participant->alias);
}

static bool check_cell(struct ipc_error *error, const void *command)
{
	const struct fp_cell *cell = command;

	return is_set(error, "id", cell->id) &&
	       known_bits(error, "flags", cell->flags, FLAGS_UP_TO(FP_CELL_PINNED)) &&
	       RESERVED(error, cell);
}

static bool check_area(struct ipc_error *error, const struct fp_bearer *bearer)
{
	char text[FP_CELL_TEXT_SIZE];

	if (!at_most(error, "cell_count", bearer->cell_count, FP_BEARER_CELLS_MAX))
		return false;
	for (size_t i = 0; i < bearer->cell_count; i++) {
		if (!is_set(error, "a bearer's cell", bearer->cells[i]))
			return false;
		for (size_t earlier = 0; earlier < i; earlier++)
			if (bearer->cells[earlier] == bearer->cells[i])
				return REFUSE(error, "cell %s is listed twice",
					      fp_cell_format(bearer->cells[i], text));
	}
	return true;
}

static bool check_subchannels(struct ipc_error *error, const struct fp_bearer *bearer)
{
	unsigned int capacity = bearer->capacity ?: BEARER_CAPACITY_DEFAULT;

	if (!at_most(error, "capacity", capacity, IPC_SUBCHANNELS_MAX))
		return false;
	if (bearer->group.port + capacity * FP_PORT_STRIDE + FP_PORT_FLOOR > UINT16_MAX)
		return REFUSE(error, "group port %u leaves no room for %u subchannels",
			      bearer->group.port, capacity);
	return at_most(error, "stop_listeners", bearer->stop_listeners,
		       bearer->start_listeners ?: START_LISTENERS_DEFAULT);
}

static bool check_bearer(struct ipc_error *error, const void *command)
{
	const struct fp_bearer *bearer = command;

	return is_set(error, "id", bearer->id) &&
	       is_endpoint(error, "group", &bearer->group, true) &&
	       is_optional_endpoint(error, "tunnel", &bearer->tunnel) &&
	       known_bits(error, "flags", bearer->flags, FLAGS_UP_TO(FP_BEARER_SECURE_FLOOR)) &&
	       check_subchannels(error, bearer) &&
	       is_timer(error, "overlap_ms", bearer->overlap_ms) &&
	       is_timer(error, "t15_ms", bearer->t15_ms) &&
	       is_timer(error, "t16_ms", bearer->t16_ms) &&
	       is_timer(error, "t17_ms", bearer->t17_ms) && check_area(error, bearer);
}

static bool check_broadcast(struct ipc_error *error, const void *command)
{
	const struct fp_broadcast *broadcast = command;

	return is_set(error, "call", broadcast->call) && is_set(error, "bearer", broadcast->bearer);
}

static bool check_key(struct ipc_error *error, const void *command)
{
	const struct fp_key *key = command;

	return is_set(error, "owner", key->owner) &&
	       at_most(error, "use", key->use, FP_KEY_BEARER) &&
	       at_most(error, "suite", key->suite, FP_AES_CM_128_HMAC_SHA1_80) &&
	       at_most(error, "mki_length", key->mki_length, sizeof(key->mki)) &&
	       RESERVED(error, key);
}

static bool check_remove(struct ipc_error *error, const void *command)
{
	const struct fp_remove *remove = command;

	if (remove->what < FP_CALL || remove->what > FP_BROADCAST)
		return REFUSE(error, "what is %u, which is no type of object", remove->what);
	if ((remove->what == FP_BROADCAST) != (remove->bearer != 0))
		return REFUSE(error, "bearer must be set for FP_BROADCAST, and only for that");
	return is_set(error, "id", remove->id) && RESERVED(error, remove);
}

static bool check_floor_request(struct ipc_error *error, const void *command)
{
	const struct fp_floor_request *request = command;

	return is_set(error, "participant", request->participant);
}

static bool check_floor_revoke(struct ipc_error *error, const void *command)
{
	const struct fp_floor_revoke *revoke = command;

	return is_set(error, "call", revoke->call);
}

static bool check_floor_claim(struct ipc_error *error, const void *command)
{
	const struct fp_floor_claim *claim = command;

	return is_set(error, "participant", claim->participant) &&
	       at_most(error, "rank", claim->rank, FP_RANK_EMERGENCY) && RESERVED(error, claim);
}

static bool is_rtcp_app(const uint8_t *data, uint32_t length)
{
	uint32_t words = (uint32_t)(data[2] << 8 | data[3]) + 1;

	return length >= RTCP_APP_HEADER_SIZE && data[0] >> 6 == 2 && data[1] == RTCP_APP &&
	       words * 4 == length;
}

static bool check_send(struct ipc_error *error, const void *command)
{
	const struct fp_send *send = command;

	return is_set(error, "participant", send->participant) &&
	       at_most(error, "length", send->length, FP_DATAGRAM_MAX) && RESERVED(error, send) &&
	       (is_rtcp_app(send->data, send->length) ||
		REFUSE(error, "data is not one whole RTCP APP message"));
}

static bool check_dump(struct ipc_error *error, const void *command)
{
	const struct fp_dump *dump = command;
	bool needs_id = dump->subject == FP_DUMP_PARTICIPANT || dump->subject == FP_DUMP_FLOOR;

	return at_most(error, "subject", dump->subject, FP_DUMP_COUNTERS) &&
	       (!needs_id || is_set(error, "id", dump->id)) && RESERVED(error, dump);
}

static bool check_subscribe(struct ipc_error *error, const void *command)
{
	const struct fp_subscribe *subscribe = command;

	return known_bits(error, "topics", subscribe->topics, FLAGS_UP_TO(FP_TOPIC_RECEIVED)) &&
	       RESERVED(error, subscribe);
}

static bool check_capture(struct ipc_error *error, const void *command)
{
	const struct fp_capture *capture = command;

	return capture->call == 0 || capture->participant == 0 ||
	       REFUSE(error, "a capture is of a call or of a participant, not of both");
}

static const struct {
	size_t size;
	bool (*check)(struct ipc_error *error, const void *command);
} commands[] = {
	[FP_CALL] = {sizeof(struct fp_call), check_call},
	[FP_PARTICIPANT] = {sizeof(struct fp_participant), check_participant},
	[FP_CELL] = {sizeof(struct fp_cell), check_cell},
	[FP_BEARER] = {sizeof(struct fp_bearer), check_bearer},
	[FP_BROADCAST] = {sizeof(struct fp_broadcast), check_broadcast},
	[FP_KEY] = {sizeof(struct fp_key), check_key},
	[FP_REMOVE] = {sizeof(struct fp_remove), check_remove},
	[FP_FLOOR_REQUEST] = {sizeof(struct fp_floor_request), check_floor_request},
	[FP_FLOOR_REVOKE] = {sizeof(struct fp_floor_revoke), check_floor_revoke},
	[FP_FLOOR_CLAIM] = {sizeof(struct fp_floor_claim), check_floor_claim},
	[FP_SEND] = {sizeof(struct fp_send), check_send},
	[FP_DUMP] = {sizeof(struct fp_dump), check_dump},
	[FP_SUBSCRIBE] = {sizeof(struct fp_subscribe), check_subscribe},
	[FP_CAPTURE] = {sizeof(struct fp_capture), check_capture},
};

size_t ipc_command_size(uint32_t type)
{
	return type < sizeof(commands) / sizeof(commands[0]) ? commands[type].size : 0;
}

int ipc_validate(const struct fp_header *command, struct ipc_error *error)
{
	if (ipc_command_size(command->type) == 0)
		return ipc_fail(error, -EOPNOTSUPP, "%u is not a command that this dataplane knows",
				command->type);
	return commands[command->type].check(error, command) ? 0 : -EINVAL;
}
