/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * DPDK answers telemetry on threads of its own, at any time. So these commands share nothing with
 * the dataplane: they ask it through the public API, as any read-only client does.
 */
#include "dataplane/metrics/telemetry.h"

#include <errno.h>
#include <floorplane/floorplane.h>
#include <rte_string_fns.h>
#include <rte_telemetry.h>
#include <rte_version.h>
#include <stdlib.h>

#if RTE_VERSION < RTE_VERSION_NUM(23, 3, 0, 0)
#define rte_tel_data_add_dict_uint rte_tel_data_add_dict_u64
#endif

#define EVERY_SCOPE (-1)

/* The sums of the chosen counters, by name. */
struct survey {
	int scope;
	unsigned long index;
	size_t count;
	struct total {
		char name[FP_NAME_SIZE];
		uint64_t value;
	} totals[RTE_TEL_MAX_DICT_ENTRIES];
};

static char socket_path[CONFIG_TEXT_SIZE];

static void add_counter(const struct fp_header *record, void *context)
{
	const struct fp_counter *counter = (const struct fp_counter *)record;
	struct survey *survey = context;
	size_t i = 0;

	if (survey->scope != EVERY_SCOPE &&
	    (counter->scope != survey->scope || counter->index != survey->index))
		return;
	while (i < survey->count && strcmp(survey->totals[i].name, counter->name) != 0)
		i++;
	if (i == RTE_DIM(survey->totals))
		return;
	if (i == survey->count)
		rte_strlcpy(survey->totals[survey->count++].name, counter->name, FP_NAME_SIZE);
	survey->totals[i].value += counter->value;
}

static int answer(int scope, unsigned long index, struct rte_tel_data *reply)
{
	struct survey survey = {.scope = scope, .index = index};
	struct fp_client *client;
	int error = fp_connect(&client, socket_path, FP_READ_ONLY);

	if (error < 0)
		return error;
	error = fp_query(client, FP_DUMP_COUNTERS, 0, add_counter, &survey);
	fp_close(client);
	if (error < 0 || survey.count == 0)
		return error ?: -ENOENT;
	rte_tel_data_start_dict(reply);
	for (size_t i = 0; i < survey.count; i++)
		rte_tel_data_add_dict_uint(reply, survey.totals[i].name, survey.totals[i].value);
	return 0;
}

static int answer_for_one(enum fp_scope scope, const char *number, struct rte_tel_data *reply)
{
	unsigned long index;
	char *rest;

	if (number == NULL)
		return -EINVAL;
	index = strtoul(number, &rest, 10);
	return rest == number || *rest != '\0' ? -EINVAL : answer((int)scope, index, reply);
}

static int show_totals(const char *command __rte_unused, const char *parameters __rte_unused,
		       struct rte_tel_data *reply)
{
	return answer(EVERY_SCOPE, 0, reply);
}

static int show_worker(const char *command __rte_unused, const char *parameters,
		       struct rte_tel_data *reply)
{
	return answer_for_one(FP_SCOPE_WORKER, parameters, reply);
}

static int show_port(const char *command __rte_unused, const char *parameters,
		     struct rte_tel_data *reply)
{
	return answer_for_one(FP_SCOPE_PORT, parameters, reply);
}

void telemetry_register(const struct config *config)
{
	rte_strlcpy(socket_path, config->socket, sizeof(socket_path));
	rte_telemetry_register_cmd("/floorplane/counters", show_totals,
				   "Returns every counter's total. Takes no parameters");
	rte_telemetry_register_cmd("/floorplane/worker", show_worker,
				   "Returns one worker's counters. Parameters: int worker");
	rte_telemetry_register_cmd("/floorplane/port", show_port,
				   "Returns one port's counters. Parameters: int port");
}
