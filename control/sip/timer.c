/* SPDX-License-Identifier: BSD-3-Clause */
/* What the session timer of RFC 4028 agrees on: its interval, and who refreshes. */
#include "control/sip/private.h"

#include <inttypes.h>

/* Section 10: how long before its expiry an unrefreshed session is ended, at most. */
#define EXPIRY_MARGIN_MS 32000

static uint32_t min_interval_s(void)
{
	return agent.settings.min_session_expires_ms / 1000;
}

void session_timer_set(struct session_timer *timer, unsigned long interval_s)
{
	timer->interval_s = CLAMP(interval_s, min_interval_s(), UINT32_MAX);
}

uint64_t session_timer_delay_ms(const struct session_timer *timer)
{
	uint64_t interval_ms = (uint64_t)timer->interval_s * 1000;

	if (timer->refreshing)
		return interval_ms / 2;
	return interval_ms - MIN(interval_ms / 3, EXPIRY_MARGIN_MS);
}

bool session_timer_refuses(struct received *request)
{
	const sip_session_expires_t *expires = request->sip->sip_session_expires;
	char least[12];

	if (expires == NULL || expires->x_delta >= min_interval_s() ||
	    !sip_has_feature(request->sip->sip_supported, "timer"))
		return false;
	g_snprintf(least, sizeof(least), "%" PRIu32, min_interval_s());
	sip_respond(&request->message, 422,
		    &(struct sip_content){.fields = SIP_FIELDS({"Min-SE", least})});
	return true;
}

static bool server_refreshes(const sip_session_expires_t *expires)
{
	return expires != NULL && expires->x_refresher != NULL &&
	       g_ascii_strcasecmp(expires->x_refresher, "uas") == 0;
}

/* Section 9. The peer refreshes if it can, and otherwise we do. */
void session_timer_answer(struct session_timer *timer, const sip_t *request,
			  struct outbound *answer)
{
	const sip_session_expires_t *expires = request->sip_session_expires;
	bool supported = sip_has_feature(request->sip_supported, "timer");

	if (expires != NULL)
		session_timer_set(timer, expires->x_delta);
	else if (request->sip_min_se != NULL)
		session_timer_set(timer, MAX(timer->interval_s, request->sip_min_se->min_delta));
	timer->refreshing = !supported || server_refreshes(expires);
	g_string_append_printf(answer->headers, "Session-Expires: %" PRIu32 ";refresher=%s\r\n",
			       timer->interval_s, timer->refreshing ? "uas" : "uac");
	outbound_add(answer, "Require", supported ? "timer" : NULL);
}

void session_timer_propose(const struct session_timer *timer, struct outbound *request)
{
	g_string_append_printf(request->headers, "Session-Expires: %" PRIu32 "\r\n",
			       timer->interval_s);
}

void session_timer_accepted(struct session_timer *timer, const sip_t *response)
{
	if (response->sip_session_expires != NULL)
		session_timer_set(timer, response->sip_session_expires->x_delta);
	timer->refreshing = !server_refreshes(response->sip_session_expires);
}

bool session_timer_raise(struct session_timer *timer, const struct received *response)
{
	uint32_t before = timer->interval_s;

	if (response->message.status == 422 && response->sip->sip_min_se != NULL)
		session_timer_set(timer, MAX(before, response->sip->sip_min_se->min_delta));
	return timer->interval_s > before;
}
