/* SPDX-License-Identifier: BSD-3-Clause */
/* The floor participant of TS 24.380 clause 6.2.4. It knows no socket or clock. */
#include "tools/fpradio/onnet/floor.h"

#define SHARED_FLOOR (MCPT_DUAL_FLOOR | MCPT_MULTI_TALKER)

static const struct mcpt_message no_message;

static bool is_asking(const struct floor_client *floor)
{
	return floor->state == FLOOR_PENDING_REQUEST || floor->state == FLOOR_QUEUED;
}

static void enter(struct floor_client *floor, enum floor_state state)
{
	floor->state = state;
	floor->ops->set_timer(floor->context, 0);
}

static void conclude(struct floor_client *floor, enum floor_state state, enum floor_notice notice,
		     const struct mcpt_message *message)
{
	enter(floor, state);
	floor->ops->notify(floor->context, notice, message);
}

static void send_repeated(struct floor_client *floor)
{
	struct mcpt_message message = {.type = floor->repeated, .priority = floor->priority};

	if (message.type == MCPT_REQUEST && floor->priority)
		message.fields = MCPT_PRIORITY;
	floor->sends++;
	floor->ops->set_timer(floor->context, FLOOR_REPEAT_MS);
	floor->ops->send(floor->context, &message);
}

static void ask(struct floor_client *floor, enum floor_state state, enum mcpt_type type)
{
	floor->state = state;
	floor->repeated = type;
	floor->sends = 0;
	send_repeated(floor);
}

void floor_client_request(struct floor_client *floor, uint8_t priority)
{
	if (floor->state == FLOOR_HAS_PERMISSION)
		return;
	floor->priority = priority;
	ask(floor, FLOOR_PENDING_REQUEST, MCPT_REQUEST);
}

void floor_client_requested(struct floor_client *floor, bool granted)
{
	if (floor->state == FLOOR_HAS_PERMISSION)
		return;
	if (granted) {
		conclude(floor, FLOOR_HAS_PERMISSION, FLOOR_GRANTED, &no_message);
		return;
	}
	floor->state = FLOOR_PENDING_REQUEST;
	floor->repeated = MCPT_REQUEST;
	floor->sends = 1;
	floor->ops->set_timer(floor->context, FLOOR_REPEAT_MS);
}

void floor_client_release(struct floor_client *floor)
{
	if (is_asking(floor) || floor->state == FLOOR_HAS_PERMISSION)
		ask(floor, FLOOR_PENDING_RELEASE, MCPT_RELEASE);
}

void floor_client_ask_position(struct floor_client *floor)
{
	if (floor->state == FLOOR_QUEUED)
		ask(floor, FLOOR_QUEUED, MCPT_POSITION_REQUEST);
}

void floor_client_set_flow(struct floor_client *floor, bool resume)
{
	floor->ops->send(floor->context, &(struct mcpt_message){
						 .type = MCPT_FLOW_CONTROL,
						 .fields = MCPT_FLOW,
						 .flow = resume ? MCPT_FLOW_RESUME : 0,
					 });
}

static void request_again(struct floor_client *floor)
{
	floor->ops->notify(floor->context, FLOOR_INTERRUPTED, &no_message);
	ask(floor, FLOOR_PENDING_REQUEST, MCPT_REQUEST);
}

void floor_client_moved(struct floor_client *floor)
{
	memset(floor->outcomes, 0, sizeof(floor->outcomes));
	if (is_asking(floor) || floor->state == FLOOR_HAS_PERMISSION)
		request_again(floor);
}

void floor_client_expired(struct floor_client *floor)
{
	if (floor->sends < FLOOR_SENDS_MAX) {
		send_repeated(floor);
	} else if (floor->state == FLOOR_PENDING_RELEASE) {
		enter(floor, FLOOR_NO_PERMISSION);
	} else {
		/* Only the answers may have been lost, so give back whatever we hold. */
		ask(floor, FLOOR_PENDING_RELEASE, MCPT_RELEASE);
		floor->ops->notify(floor->context, FLOOR_LOST, &no_message);
	}
}

/* Whether the other path has brought this outcome already. Numbers restart with the server. */
static bool is_duplicate(struct floor_client *floor, const struct mcpt_message *message,
			 bool by_bearer)
{
	if (!(message->fields & MCPT_SEQUENCE))
		return false;
	for (int i = 0; i < FLOOR_OUTCOMES; i++) {
		const struct floor_outcome *seen = &floor->outcomes[i];

		if (seen->type == message->type && seen->sequence == message->sequence &&
		    seen->by_bearer != by_bearer)
			return true;
	}
	floor->outcomes[floor->next_outcome++ % FLOOR_OUTCOMES] =
		(struct floor_outcome){message->type, message->sequence, by_bearer};
	return false;
}

/* The bearer keeps no order with unicast, so what it says never overrules a grant. */
static void on_outcome(struct floor_client *floor, const struct mcpt_message *message,
		       bool by_bearer)
{
	bool idle = message->type == MCPT_IDLE;
	bool shared = message->indicator & (idle ? MCPT_DUAL_FLOOR : SHARED_FLOOR);

	if (!idle && octets_equal(message->granted_party, octets_of(floor->user)) &&
	    (by_bearer || floor->state == FLOOR_HAS_PERMISSION))
		return;
	if (floor->state == FLOOR_PENDING_RELEASE)
		enter(floor, FLOOR_NO_PERMISSION);
	if (is_duplicate(floor, message, by_bearer))
		return;
	if (!by_bearer && !shared) {
		if (idle && (floor->state == FLOOR_HAS_PERMISSION || floor->state == FLOOR_QUEUED))
			request_again(floor);
		else if (floor->state == FLOOR_HAS_PERMISSION)
			conclude(floor, FLOOR_NO_PERMISSION, FLOOR_LOST, message);
	}
	floor->ops->notify(floor->context, idle ? FLOOR_IDLE : FLOOR_TAKEN, message);
}

static void on_granted(struct floor_client *floor, const struct mcpt_message *message)
{
	if (is_asking(floor))
		conclude(floor, FLOOR_HAS_PERMISSION, FLOOR_GRANTED, message);
	else if (floor->state == FLOOR_NO_PERMISSION)
		ask(floor, FLOOR_PENDING_RELEASE, MCPT_RELEASE);
}

static void on_revoke(struct floor_client *floor, const struct mcpt_message *message)
{
	if (floor->state == FLOOR_HAS_PERMISSION)
		floor->ops->notify(floor->context, FLOOR_REVOKED, message);
	if (!is_asking(floor))
		ask(floor, FLOOR_PENDING_RELEASE, MCPT_RELEASE);
}

static void on_position(struct floor_client *floor, const struct mcpt_message *message)
{
	bool queued = message->queue_info.position != MCPT_NOT_QUEUED;

	if (is_asking(floor))
		conclude(floor, queued ? FLOOR_QUEUED : FLOOR_NO_PERMISSION,
			 queued ? FLOOR_POSITION : FLOOR_LOST, message);
	else if (floor->state == FLOOR_PENDING_RELEASE && !queued)
		enter(floor, FLOOR_NO_PERMISSION);
}

static void acknowledge(struct floor_client *floor, const struct mcpt_message *message)
{
	floor->ops->send(floor->context, &(struct mcpt_message){
						 .type = MCPT_ACK,
						 .fields = MCPT_SOURCE | MCPT_ACKED_TYPE,
						 .source = MCPT_FROM_PARTICIPANT,
						 .acked_type = message->type,
					 });
}

void floor_client_receive(struct floor_client *floor, const struct mcpt_message *message,
			  bool by_bearer)
{
	if (by_bearer && !mcpt_suits_bearer(message->type))
		return;
	if (message->ack_required && !by_bearer)
		acknowledge(floor, message);
	if (message->fields & MCPT_INDICATOR)
		floor->indicator = message->indicator;
	switch (message->type) {
	case MCPT_GRANTED:
		on_granted(floor, message);
		break;
	case MCPT_DENY:
		if (is_asking(floor))
			conclude(floor, FLOOR_NO_PERMISSION, FLOOR_DENIED, message);
		break;
	case MCPT_POSITION_INFO:
		on_position(floor, message);
		break;
	case MCPT_QUEUED_REQUESTS:
		if (floor->state == FLOOR_QUEUED && message->purpose == MCPT_CANCEL_NOTIFICATION)
			conclude(floor, FLOOR_NO_PERMISSION, FLOOR_LOST, message);
		break;
	case MCPT_REVOKE:
		on_revoke(floor, message);
		break;
	case MCPT_TAKEN:
	case MCPT_IDLE:
		on_outcome(floor, message, by_bearer);
		break;
	case MCPT_RELEASE_MULTI:
		floor->ops->notify(floor->context, FLOOR_TALKER_LEFT, message);
		break;
	default:
		break;
	}
}
