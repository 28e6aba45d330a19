/* SPDX-License-Identifier: BSD-3-Clause */

/* Finding senders. */

#include "dataplane/tables/sources.h"

#include "dataplane/net/address.h"
#include "dataplane/tables/participant.h"

struct table sources;

struct key {
	const struct fp_endpoint *remote;
	uint16_t local_port;
};

static struct leg *leg_at(const struct cds_lfht_iter *position)
{
	return position->node != NULL ? container_of(position->node, struct source, node)->leg
				      : NULL;
}

static int matches(struct cds_lfht_node *node, const void *wanted)
{
	const struct source *source = container_of(node, struct source, node);
	const struct leg *leg = source->leg;
	const struct key *key = wanted;
	enum channel channel = source == &leg->source ? CHANNEL_MEDIA : CHANNEL_FLOOR;

	return leg->local_port == key->local_port &&
	       address_equal(&leg->paths[channel].remote, key->remote);
}

static struct leg *first(struct cds_lfht_iter *position, const struct key *key, uint32_t hash)
{
	cds_lfht_lookup(sources.lfht, hash, matches, key, position);
	return leg_at(position);
}

static struct leg *next(struct cds_lfht_iter *position, const struct key *key)
{
	cds_lfht_next_duplicate(sources.lfht, matches, key, position);
	return leg_at(position);
}

/* Among legs that share an address and a local port, the highest score wins. */
static int score(const struct leg *leg, const struct arrival *arrival)
{
	enum channel channel = arrival_channel(arrival);
	const struct rte_mbuf *mbuf = arrival->mbuf;
	int points = leg->paths[channel].remote.port == arrival->remote.port ? 4 : 0;
	uint32_t ssrc = leg_floor_ssrc_in(leg);

	if (channel == CHANNEL_MEDIA)
		return points + __atomic_load_n(&leg->participant->talking, __ATOMIC_RELAXED);
	if (ssrc == 0 || mbuf->data_len < RTCP_SSRC_OFFSET + sizeof(ssrc))
		return points;
	if (load_be32(rte_pktmbuf_mtod_offset(mbuf, uint8_t *, RTCP_SSRC_OFFSET)) != ssrc)
		return -1;
	return points + 2;
}

const struct leg *sources_find(const struct arrival *arrival, uint32_t hash)
{
	struct key key = {&arrival->remote, RTE_ALIGN_FLOOR(arrival->local_port, FP_PORT_STRIDE)};
	struct cds_lfht_iter position;
	const struct leg *leg = first(&position, &key, hash);
	const struct leg *best = NULL;
	int best_score = -1;

	if (leg == NULL || likely(!__atomic_load_n(&leg->shares_source, __ATOMIC_RELAXED)))
		return leg;
	for (; leg != NULL; leg = next(&position, &key)) {
		int points = score(leg, arrival);

		if (points > best_score) {
			best = leg;
			best_score = points;
		}
	}
	return best;
}

const struct leg *sources_search(const struct fp_endpoint *remote, uint16_t local_port,
				 bool (*accept)(const struct leg *leg, const void *context),
				 const void *context)
{
	struct key key = {remote, local_port};
	struct cds_lfht_iter position;
	const struct leg *leg = first(&position, &key, source_hash(remote, local_port));

	while (leg != NULL && !accept(leg, context))
		leg = next(&position, &key);
	return leg;
}

static bool is_another_participant(const struct leg *leg, const void *participant)
{
	return leg->participant != participant;
}

static void source_add(struct source *source, struct leg *leg, enum channel channel)
{
	const struct fp_endpoint *remote = &leg->paths[channel].remote;
	struct leg *other = (struct leg *)sources_search(remote, leg->local_port,
							 is_another_participant, leg->participant);

	/* If there are more, they have met each other already. */
	if (other != NULL) {
		__atomic_store_n(&other->shares_source, true, __ATOMIC_RELAXED);
		__atomic_store_n(&leg->shares_source, true, __ATOMIC_RELAXED);
	}
	source->leg = leg;
	table_add(&sources, source_hash(remote, leg->local_port), &source->node);
}

static struct source *floor_source(const struct leg *leg)
{
	if (!leg_has(leg, CHANNEL_FLOOR) ||
	    address_equal(&leg->paths[CHANNEL_MEDIA].remote, &leg->paths[CHANNEL_FLOOR].remote))
		return NULL;
	return (struct source *)&leg->tailoring->floor_source;
}

void sources_add(struct leg *leg)
{
	source_add(&leg->source, leg, CHANNEL_MEDIA);
	if (floor_source(leg) != NULL)
		source_add(floor_source(leg), leg, CHANNEL_FLOOR);
}

void sources_remove(struct leg *leg)
{
	table_remove(&sources, &leg->source.node);
	if (floor_source(leg) != NULL)
		table_remove(&sources, &floor_source(leg)->node);
}
