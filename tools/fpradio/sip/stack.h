/* SPDX-License-Identifier: BSD-3-Clause */
/* A SIP stack: the sockets at one address, shared by all the radios there. */
#pragma once

#include <floorplane/floorplane.h>
#include <sofia-sip/nta.h>
#include <stdbool.h>

/* In the order of the `transport` option. */
enum stack_transport {
	STACK_UDP,
	STACK_TCP,
	STACK_TLS,
};

struct stack_settings {
	struct fp_endpoint address;
	struct fp_endpoint server; /* every request goes there, as to an outbound proxy */
	enum stack_transport transport;
	const char *server_name; /* that its certificate must bear */
	const char *authorities; /* a PEM file */
	const char *certificate; /* a PEM file with the key too, or NULL */
};

struct stack {
	nta_agent_t *agent;
	char contact[FP_ENDPOINT_TEXT_SIZE + 16]; /* the part of a Contact URI after the @ */
	bool tls;
	nta_leg_t *default_leg;
	unsigned int users;
	char *key;
};

/* Finds or makes a stack. `serve` gets the requests outside dialogs. Returns NULL with errno. */
struct stack *stack_get(const struct stack_settings *settings, nta_request_f *serve);

/* Accepts NULL. */
void stack_put(struct stack *stack);
