/* SPDX-License-Identifier: BSD-3-Clause */

/* fpctl top. */
#include <glib.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "tools/fpctl/commands.h"
#include "tools/fpctl/dataplane.h"
#include "tools/fpctl/follow.h"
#include "tools/fpctl/render.h"

#define ROWS_DEFAULT 10
#define INTERVAL_DEFAULT_MS 1000
#define CLEAR_SCREEN "\033[H\033[2J"

static double increase(const json_t *before, const json_t *after, const char *key)
{
	return (double)(record_number(after, key) - record_number(before, key));
}

static json_t *rate(const json_t *before, const json_t *after, const char *key, double seconds)
{
	return json_integer((json_int_t)(increase(before, after, key) / seconds + 0.5));
}

static json_t *worker_rates(const json_t *earlier, const json_t *status)
{
	double seconds = MAX(increase(earlier, status, "uptime_ms"), 1) / 1000;
	json_t *rows = json_array(), *after;
	size_t index;

	json_array_foreach(json_object_get(status, "workers"), index, after) {
		json_t *before = json_array_get(json_object_get(earlier, "workers"), index);
		double total_ns = MAX(increase(before, after, "total_ns"), 1);
		json_t *row = json_copy(after);

		json_object_set_new(row, "load_percent",
				    json_real(100 * increase(before, after, "busy_ns") / total_ns));
		json_object_set_new(row, "rx_pps", rate(before, after, "rx_packets", seconds));
		json_object_set_new(row, "tx_pps", rate(before, after, "tx_packets", seconds));
		json_object_set_new(row, "drop_pps", rate(before, after, "drops", seconds));
		json_array_append_new(rows, row);
	}
	return rows;
}

struct busiest {
	json_t *calls;
	size_t limit;
	size_t talking; /* calls in all */
	struct fp_call call; /* that the next status belongs to */
};

static void keep_largest(json_t *rows, size_t limit)
{
	ctl_sort(rows, "participants", true);
	while (json_array_size(rows) > limit)
		json_array_remove(rows, json_array_size(rows) - 1);
}

/* Of 100,000 calls, only those that could still make the list are turned into JSON. */
static void consider_call(const struct fp_header *record, void *context)
{
	const struct fp_call_status *status = (const struct fp_call_status *)record;
	struct busiest *busiest = context;
	json_t *row;

	if (record->type == FP_CALL)
		busiest->call = *(const struct fp_call *)record;
	if (record->type != FP_CALL_STATUS || status->talkers + status->queued == 0)
		return;
	busiest->talking++;
	if (status->participants <=
	    record_number(json_array_get(busiest->calls, busiest->limit - 1), "participants"))
		return;
	row = record_json(&busiest->call.header);
	json_object_update_new(row, record_json(record));
	json_array_append_new(busiest->calls, row);
	keep_largest(busiest->calls, busiest->limit);
}

static json_t *queues_of(struct ctl *ctl, json_t *calls, size_t limit)
{
	json_t *rows = json_array(), *call, *claim;
	size_t index, position;

	json_array_foreach(calls, index, call) {
		json_auto_t *claims = record_number(call, "queued") > 0
					      ? ctl_list_claims(ctl, record_number(call, "call"))
					      : NULL;

		json_array_foreach(claims, position, claim) {
			json_object_set(claim, "call", json_object_get(call, "call"));
			if (record_number(claim, "position") > 0 && json_array_size(rows) < limit)
				json_array_append(rows, claim);
		}
	}
	return rows;
}

static json_t *take_view(struct ctl *ctl, const json_t *earlier, json_t *status, size_t limit)
{
	json_auto_t *calls = json_array(), *cells = ctl_list_cells(ctl);
	struct busiest busiest = {.calls = calls, .limit = limit};

	if (cells == NULL || ctl_query(ctl, FP_DUMP_CALLS, 0, consider_call, &busiest) < 0)
		return NULL;
	keep_largest(cells, limit);
	return json_pack("{s:O,s:O,s:I,s:O,s:O,s:o,s:O,s:O,s:o}", "uptime_ms",
			 json_object_get(status, "uptime_ms"), //
			 "calls", json_object_get(status, "calls"), //
			 "talking", (json_int_t)busiest.talking, //
			 "participants", json_object_get(status, "participants"), //
			 "buffers_free", json_object_get(status, "buffers_free"), //
			 "workers", worker_rates(earlier, status), //
			 "cells", cells, "talkers", calls, "queues", queues_of(ctl, calls, limit));
}

static void print_view(const struct ctl *ctl, json_t *view)
{
	if (ctl->json) {
		render_json(stdout, view, JSON_COMPACT);
		return;
	}
	printf("%sfloorplane", isatty(STDOUT_FILENO) ? CLEAR_SCREEN : "\n");
	render_pairs(stdout, view, "workers cells talkers queues");
	render_section(stdout, "workers", json_object_get(view, "workers"),
		       "worker cpu load_percent rx_pps tx_pps drop_pps backlog calls participants");
	render_section(stdout, "busiest cells", json_object_get(view, "cells"),
		       "cell worker participants unicast capacity preempted");
	render_section(stdout, "talkers", json_object_get(view, "talkers"),
		       "call group rank participants queued talker");
	render_section(stdout, "queues", json_object_get(view, "queues"),
		       "call position user priority rank age_ms");
}

/* Replaces *earlier with the present status. */
static int refresh(struct ctl *ctl, json_t **earlier, size_t rows)
{
	json_t *status = ctl_get_status(ctl);
	json_auto_t *view = status ? take_view(ctl, *earlier, status, rows) : NULL;

	json_decref(*earlier);
	*earlier = status;
	if (view == NULL)
		return -1;
	print_view(ctl, view);
	return 0;
}

static int run_top(struct ctl *ctl, char *const arguments[])
{
	uint64_t interval_ms = INTERVAL_DEFAULT_MS, rows = ROWS_DEFAULT, due_ms;
	const char *rows_text = ctl_option(ctl, "rows");
	json_auto_t *earlier = NULL;
	struct follow follow;

	(void)arguments;
	if (follow_start(ctl, &follow) < 0 || follow_seconds(ctl, "interval", &interval_ms) < 0 ||
	    (rows_text != NULL && ctl_number(ctl, "--rows", rows_text, 1000, &rows) < 0))
		return -1;
	earlier = ctl_get_status(ctl);
	if (earlier == NULL)
		return -1;
	for (due_ms = clock_ms() + interval_ms; follow_goes_on(&follow);) {
		follow_wait(&follow, NULL, 0, due_ms);
		if (clock_ms() < due_ms)
			continue;
		if (refresh(ctl, &earlier, rows) < 0)
			return -1;
		follow.left--;
		due_ms = clock_ms() + interval_ms;
	}
	return 0;
}

const struct ctl_command ctl_top = {
	.name = "top",
	.summary = "watch workers, cells, talkers and queues",
	.run = run_top,
	.options = {FOLLOW_OPTIONS("views"),
		    {"interval", "SECONDS", "between views; default 1"},
		    {"rows", "N", "of cells, talkers and queued users; default 10"}},
};
