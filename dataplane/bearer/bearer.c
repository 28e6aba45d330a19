/* SPDX-License-Identifier: BSD-3-Clause */

/* The life of a bearer. */

#include "dataplane/bearer/bearer.h"

#include "dataplane/bearer/area.h"
#include "dataplane/bearer/choice.h"
#include "dataplane/bearer/delivery.h"
#include "dataplane/stats/uptime.h"
#include "dataplane/tables/heap.h"
#include "dataplane/tables/keys.h"
#include "dataplane/worker/crew.h"

struct table bearers;

static CDS_LIST_HEAD(unsettled);
static bool coverage_changed;

struct bearer *bearer_find(uint64_t id)
{
	struct named *name = table_find(&bearers, id);

	return name != NULL ? container_of(name, struct bearer, name) : NULL;
}

bool bearer_covers(const struct bearer *bearer, const struct cell *cell)
{
	if (bearer->removed)
		return false;
	for (unsigned int i = 0; cell != NULL && i < bearer->settings.cell_count; i++) {
		if (bearer->settings.cells[i] == cell->name.id)
			return true;
	}
	return cell == NULL;
}

void bearer_unsettle(struct bearer *bearer)
{
	if (cds_list_empty(&bearer->in_unsettled))
		cds_list_add_tail(&bearer->in_unsettled, &unsettled);
}

static struct bearer *bearer_create(const struct fp_bearer *settings)
{
	struct bearer *bearer = heap_new(sizeof(*bearer));
	const struct cell *cell = settings->cell_count > 0 ? cell_find(settings->cells[0]) : NULL;

	bearer->worker = cell != NULL ? cell->worker : bearers.count % worker_count;
	CDS_INIT_LIST_HEAD(&bearer->areas);
	CDS_INIT_LIST_HEAD(&bearer->in_unsettled);
	table_add_named(&bearers, &bearer->name, settings->id);
	return bearer;
}

static void take_settings(struct bearer *bearer, const struct fp_bearer *settings)
{
	bearer->settings = *settings;
	bearer->capacity = settings->capacity ?: 8;
	bearer->start_listeners = settings->start_listeners ?: 4;
	bearer->stop_listeners = settings->stop_listeners ?: (bearer->start_listeners + 1) / 2;
	bearer->overlap_ms = settings->overlap_ms ?: 600;
	bearer->t15_ms = settings->t15_ms ?: 30000;
	bearer->t16_ms = settings->t16_ms ?: 500;
	bearer->t17_ms = settings->t17_ms ?: 200;
	bearer->c17 = settings->c17 ?: 3;
}

/* Whether what radios were told in Map Group To Bearer would still hold. */
static bool has_same_subchannels(const struct fp_bearer *a, const struct fp_bearer *b)
{
	return memcmp(&a->group, &b->group, sizeof(a->group)) == 0 &&
	       memcmp(&a->tunnel, &b->tunnel, sizeof(a->tunnel)) == 0 &&
	       memcmp(a->tmgi, b->tmgi, sizeof(a->tmgi)) == 0 && a->capacity == b->capacity &&
	       a->flags == b->flags;
}

void bearer_set(const struct fp_bearer *settings)
{
	struct bearer *bearer = bearer_find(settings->id) ?: bearer_create(settings);
	struct area *area;

	if (!has_same_subchannels(&bearer->settings, settings)) {
		cds_list_for_each_entry(area, &bearer->areas, in_bearer)
			area_unmap_now(area);
	}
	take_settings(bearer, settings);
	bearer_unsettle(bearer);
	coverage_changed = true;
}

void bearer_set_key(struct bearer *bearer, const struct fp_key *key)
{
	struct area *area;

	if (!key_replace(&bearer->key, key))
		return;
	cds_list_for_each_entry(area, &bearer->areas, in_bearer)
		area_refresh(area);
	bearer_unsettle(bearer);
}

void bearer_remove(struct bearer *bearer)
{
	struct area *area, *next;

	bearer->removed = true;
	cds_list_for_each_entry_safe(area, next, &bearer->areas, in_bearer) {
		delivery_review_call(area->call);
		area_close(area);
	}
	key_retire(bearer->key);
	cds_list_del(&bearer->in_unsettled);
	table_remove(&bearers, &bearer->name.node);
	free(bearer);
}

/* A radio may have reported a bearer before that existed, or before it covered the radio's cell. */
static void review_listeners(void)
{
	struct participant *participant;

	TABLE_FOR_EACH(&participants, participant, name.node) {
		if (participant->bearer != 0)
			delivery_review(participant);
	}
	coverage_changed = false;
}

void bearers_settle(void)
{
	if (coverage_changed)
		review_listeners();
	while (!cds_list_empty(&unsettled)) {
		struct bearer *bearer =
			cds_list_first_entry(&unsettled, struct bearer, in_unsettled);

		choose_calls(bearer, uptime_ms());
		cds_list_del_init(&bearer->in_unsettled);
	}
}

void bearers_tick(void)
{
	struct bearer *bearer;
	struct area *area;
	uint64_t now_ms = uptime_ms();

	TABLE_FOR_EACH(&bearers, bearer, name.node) {
		cds_list_for_each_entry(area, &bearer->areas, in_bearer)
			area_tick(area, now_ms);
		if (!cds_list_empty(&bearer->areas))
			bearer_unsettle(bearer);
	}
}
