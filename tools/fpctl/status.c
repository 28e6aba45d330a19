/* SPDX-License-Identifier: BSD-3-Clause */

/* fpctl status and fpctl stats. */
#include <glib.h>

#include "tools/fpctl/commands.h"
#include "tools/fpctl/dataplane.h"
#include "tools/fpctl/render.h"

#define CONTROL_TIMEOUT_S 5

/* A dataplane may have another control plane than ours, so its absence is no failure. */
static json_t *control_status(struct ctl *ctl)
{
	json_t *result = ctl_ask(ctl, json_pack("{s:s}", "command", "status"), CONTROL_TIMEOUT_S);

	return result ?: json_pack("{s:o?}", "error", json_string(ctl->error));
}

static int show_status(struct ctl *ctl, char *const arguments[])
{
	json_t *status = ctl_get_status(ctl), *worker;
	size_t index;

	(void)arguments;
	if (status == NULL)
		return -1;
	json_array_foreach(json_object_get(status, "workers"), index, worker) {
		json_object_del(worker, "busy_ns");
		json_object_del(worker, "total_ns");
	}
	json_object_set_new(status, "control", control_status(ctl));
	return ctl_print(ctl, status);
}

struct stats {
	json_t *totals; /* "counters" and "drops" by name; "workers" and "ports" by index and name
			 */
	json_t *help;
};

static json_t *object_at(json_t *list, size_t index, const char *key)
{
	while (json_array_size(list) <= index)
		json_array_append_new(list, json_pack("{s:i}", key, (int)json_array_size(list)));
	return json_array_get(list, index);
}

static void add_to(json_t *object, const struct fp_counter *counter)
{
	uint64_t sum = record_number(object, counter->name) + counter->value;

	json_object_set_new(object, counter->name, json_integer((json_int_t)sum));
}

static void add_counter(const struct fp_header *record, void *context)
{
	const struct fp_counter *counter = (const struct fp_counter *)record;
	struct stats *stats = context;
	json_t *totals = stats->totals;

	if (record->type != FP_COUNTER)
		return;
	json_object_set_new(stats->help, counter->name, json_string(counter->help));
	add_to(json_object_get(totals, counter->is_drop ? "drops" : "counters"), counter);
	if (counter->scope == FP_SCOPE_WORKER)
		add_to(object_at(json_object_get(totals, "workers"), counter->index, "worker"),
		       counter);
	else if (counter->scope == FP_SCOPE_PORT)
		add_to(object_at(json_object_get(totals, "ports"), counter->index, "port"),
		       counter);
}

static void print_counters(const struct stats *stats, const char *kind, const char *heading,
			   bool all)
{
	g_autofree char *columns = g_strconcat(heading, " total meaning", NULL);
	json_auto_t *rows = json_array();
	const char *name;
	json_t *total;

	json_object_foreach(json_object_get(stats->totals, kind), name, total)
		if (all || json_integer_value(total) != 0)
			json_array_append_new(rows, json_pack("{s:s,s:O,s:s}", heading, name,
							      "total", total, "meaning",
							      record_text(stats->help, name)));
	if (json_array_size(rows) > 0)
		render_table(stdout, rows, columns);
	else
		printf("No %s so far.\n", kind);
}

static int show_stats(struct ctl *ctl, char *const arguments[])
{
	json_auto_t *totals =
		json_pack("{s:{},s:{},s:[],s:[]}", "counters", "drops", "workers", "ports");
	json_auto_t *help = json_object();
	struct stats stats = {totals, help};
	bool all = ctl_option(ctl, "all") != NULL;

	(void)arguments;
	if (ctl_query(ctl, FP_DUMP_COUNTERS, 0, add_counter, &stats) < 0)
		return -1;
	if (ctl->json)
		return ctl_print(ctl, json_incref(totals));
	print_counters(&stats, "counters", "counter", all);
	putchar('\n');
	print_counters(&stats, "drops", "drop", all);
	return 0;
}

const struct ctl_command ctl_status = {
	.name = "status",
	.summary = "show both processes, the workers and the ports",
	.run = show_status,
};

const struct ctl_command ctl_stats = {
	.name = "stats",
	.summary = "show the counters, and every reason for a drop",
	.run = show_stats,
	.options = {{"all", NULL, "also list those that are 0"}},
};
