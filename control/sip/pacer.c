/* SPDX-License-Identifier: BSD-3-Clause */
/* Fair, self-clocked pacing of outgoing requests. */
#include "control/sip/pacer.h"

#include "control/sip/private.h"
#include "lib/base/clock.h"

/* Turns between two looks at the sockets. sofia-sip reads one datagram at each look. */
#define TURNS_PER_ROUND 2
/* Requests without a response; far below the 1,000 that sofia-sip queues on a connection. */
#define WINDOW 96
/* Silent peers keep their place in the window no longer than this. */
#define WINDOW_MS 20

struct pacer_lane {
	uint64_t key;
	GQueue turns;
	GList link;
	GQueue *rota;
};

static struct {
	GHashTable *lanes;
	GQueue urgent;
	GQueue ordinary;
	struct loop_timer timer;
	unsigned int unanswered;
	uint64_t window_start_ms;
} pacer;

static struct pacer_lane *next_lane(void)
{
	GQueue *rota = pacer.urgent.length > 0 ? &pacer.urgent : &pacer.ordinary;
	GList *link = g_queue_pop_head_link(rota);

	if (link == NULL)
		return NULL;
	g_queue_push_tail_link(rota, link);
	return link->data;
}

static void run(void *context)
{
	uint64_t now = clock_ms();

	if (now - pacer.window_start_ms >= WINDOW_MS) {
		pacer.window_start_ms = now;
		pacer.unanswered = 0;
	}
	for (int i = 0; i < TURNS_PER_ROUND && pacer.unanswered < WINDOW; i++) {
		struct pacer_lane *lane = next_lane();

		if (lane == NULL)
			return;

		struct pacer_turn *turn = g_queue_peek_head(&lane->turns);

		pacer_cancel(turn);
		turn->take(turn->context);
	}
	loop_timer_start(&pacer.timer, pacer.unanswered < WINDOW ? 0 : WINDOW_MS, run, context);
}

static struct pacer_lane *lane_for(uint64_t key, bool urgent)
{
	if (pacer.lanes == NULL)
		pacer.lanes = g_hash_table_new_full(g_int64_hash, g_int64_equal, NULL, g_free);
	key = key << 1 | urgent;

	struct pacer_lane *lane = g_hash_table_lookup(pacer.lanes, &key);

	if (lane != NULL)
		return lane;
	lane = g_new0(struct pacer_lane, 1);
	lane->key = key;
	lane->link.data = lane;
	lane->rota = urgent ? &pacer.urgent : &pacer.ordinary;
	g_queue_push_tail_link(lane->rota, &lane->link);
	g_hash_table_insert(pacer.lanes, &lane->key, lane);
	return lane;
}

void pacer_wait(struct pacer_turn *turn, uint64_t lane, bool urgent, loop_fn *take, void *context)
{
	turn->take = take;
	turn->context = context;
	if (pacer_is_waiting(turn))
		return;
	turn->lane = lane_for(lane, urgent);
	turn->link.data = turn;
	g_queue_push_tail_link(&turn->lane->turns, &turn->link);
	agent.statistics.backlog++;
	if (!loop_timer_running(&pacer.timer))
		loop_timer_start(&pacer.timer, 0, run, NULL);
}

void pacer_cancel(struct pacer_turn *turn)
{
	struct pacer_lane *lane = g_steal_pointer(&turn->lane);

	if (lane == NULL)
		return;
	g_queue_unlink(&lane->turns, &turn->link);
	agent.statistics.backlog--;
	if (lane->turns.length > 0)
		return;
	g_queue_unlink(lane->rota, &lane->link);
	g_hash_table_remove(pacer.lanes, &lane->key);
}

void pacer_sent(void)
{
	pacer.unanswered++;
}

void pacer_answered(void)
{
	if (pacer.unanswered > 0 && pacer.unanswered-- == WINDOW)
		loop_timer_start(&pacer.timer, 0, run, NULL);
}

void pacer_stop(void)
{
	loop_timer_stop(&pacer.timer);
	g_clear_pointer(&pacer.lanes, g_hash_table_destroy);
}
