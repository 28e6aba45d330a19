/* SPDX-License-Identifier: BSD-3-Clause */

/* fpctl cells, and the commands that change a cell. */
#include <string.h>

#include "tools/fpctl/commands.h"
#include "tools/fpctl/dataplane.h"

static int show_cells(struct ctl *ctl, char *const arguments[])
{
	json_t *cells = ctl_list_cells(ctl);

	(void)arguments;
	if (cells == NULL)
		return -1;
	return ctl_print_table(ctl, cells,
			       "cell worker pinned participants unicast capacity preempted");
}

static void adopt_settings(const struct fp_header *record, void *context)
{
	const struct fp_cell *found = (const struct fp_cell *)record;
	struct fp_cell *cell = context;

	if (record->type == FP_CELL && found->id == cell->id) {
		cell->flags = found->flags;
		cell->worker = found->worker;
		cell->capacity = found->capacity;
	}
}

/* A command replaces all of a cell's settings, so it starts from the present ones. */
static int read_cell(struct ctl *ctl, const char *name, struct fp_cell *cell)
{
	*cell = (struct fp_cell){FP_MESSAGE(fp_cell, FP_CELL)};
	if (fp_cell_parse(&cell->id, name) < 0 && !ctl_is_number(name, &cell->id))
		return ctl_fail(ctl, "\"%s\" is not a cell such as 001-01-000001a", name);
	return ctl_query(ctl, FP_DUMP_CELLS, 0, adopt_settings, cell);
}

static int write_cell(struct ctl *ctl, const struct fp_cell *cell)
{
	return ctl_execute(ctl, (const struct fp_header *[]){&cell->header}, 1);
}

static int move_cell(struct ctl *ctl, char *const arguments[])
{
	bool pinned = strcmp(arguments[1], "auto") != 0;
	struct fp_cell cell;
	uint64_t worker = 0;

	if ((pinned && ctl_number(ctl, "WORKER", arguments[1], UINT16_MAX, &worker) < 0) ||
	    read_cell(ctl, arguments[0], &cell) < 0)
		return -1;
	cell.flags = (cell.flags & ~(uint32_t)FP_CELL_PINNED) | (pinned ? FP_CELL_PINNED : 0);
	cell.worker = (uint32_t)worker;
	if (write_cell(ctl, &cell) < 0)
		return -1;
	if (!pinned)
		return ctl_report(ctl, "Cell %s is no longer pinned.", arguments[0]);
	return ctl_report(ctl, "Cell %s is pinned to worker %u.", arguments[0], cell.worker);
}

static int limit_cell(struct ctl *ctl, char *const arguments[])
{
	struct fp_cell cell;
	uint64_t streams;

	if (ctl_number(ctl, "STREAMS", arguments[1], UINT32_MAX, &streams) < 0 ||
	    read_cell(ctl, arguments[0], &cell) < 0)
		return -1;
	cell.capacity = (uint32_t)streams;
	if (write_cell(ctl, &cell) < 0)
		return -1;
	if (streams == 0)
		return ctl_report(ctl, "Cell %s has no limit.", arguments[0]);
	return ctl_report(ctl, "The limit of cell %s is %u.", arguments[0], cell.capacity);
}

const struct ctl_command ctl_cells = {
	.name = "cells",
	.summary = "list the cells, with their workers and use",
	.run = show_cells,
};

const struct ctl_command ctl_cells_move = {
	.name = "cells move",
	.arguments = "CELL WORKER|auto",
	.summary = "move a cell to another worker, under traffic",
	.run = move_cell,
	.writes = true,
};

const struct ctl_command ctl_cells_capacity = {
	.name = "cells capacity",
	.arguments = "CELL STREAMS",
	.summary = "limit a cell's unicast streams; 0 lifts the limit",
	.run = limit_cell,
	.writes = true,
};
