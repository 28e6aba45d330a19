/* SPDX-License-Identifier: BSD-3-Clause */

/* Keeping listeners in blocks, and making plans of the blocks. */

#include "dataplane/tables/roster.h"

#include "dataplane/net/checksum.h"
#include "dataplane/tables/heap.h"
#include "dataplane/tables/reclaim.h"

/* What the listeners of a block have in common. */
struct label {
	uint8_t audience;
	uint8_t worker;
	uint8_t kind;
	uint8_t interface;
};

/* A shelf keeps its number while its block is replaced, so seats need no updating. */
struct shelf {
	struct block *block; /* NULL if the shelf is free */
	struct label label;
	uint16_t count; /* as in the block, which need not be in the cache */
	bool published;
};

union listener_space {
	struct listener listener;
	uint8_t bytes[sizeof(struct listener) + IPV6_ADDRESS_SIZE];
};

static enum channel channel_of(enum audience audience)
{
	return audience == AUDIENCE_MEDIA ? CHANNEL_MEDIA : CHANNEL_FLOOR;
}

static struct label describe(const struct seating *seating, struct listener *listener)
{
	const struct leg *leg = seating->leg;
	enum channel channel = channel_of(seating->audience);
	const struct path *path = &leg->paths[channel];

	listener->serial = seating->serial;
	listener->local_port = rte_cpu_to_be_16(leg_local_port(leg, channel));
	listener->remote_port = rte_cpu_to_be_16(seating->port);
	listener->sum = checksum_fold((uint32_t)checksum_of_address(&path->remote) +
				      listener->local_port + listener->remote_port);
	listener->neighbour = path->neighbour;
	if (leg->tailoring != NULL) {
		memcpy(listener->rest, &leg, sizeof(leg));
		return (struct label){seating->audience, leg->worker, BLOCK_TAILORED, 0};
	}
	memcpy(listener->rest, path->remote.address, address_size(path->remote.family));
	return (struct label){seating->audience, leg->worker,
			      path->remote.family == FP_IPV4 ? BLOCK_IPV4 : BLOCK_IPV6,
			      path->interface};
}

static bool has_label(const struct shelf *shelf, struct label label)
{
	return memcmp(&shelf->label, &label, sizeof(label)) == 0;
}

static size_t block_size(enum block_kind kind, unsigned int count)
{
	return sizeof(struct block) + count * listener_size(kind);
}

/* Makes the shelf's block one that no worker can see, with room for `count` listeners. */
static struct block *unpublish(struct roster *roster, struct shelf *shelf, unsigned int count)
{
	size_t size = block_size(shelf->label.kind, RTE_MAX(count, shelf->count));

	if (shelf->published) {
		reclaim_later(shelf->block, free);
		shelf->block =
			heap_copy(shelf->block, block_size(shelf->label.kind, shelf->count), size);
	} else {
		shelf->block = heap_resize(shelf->block, size);
	}
	*shelf->block = (struct block){count, shelf->label.kind, shelf->label.interface};
	shelf->count = count;
	shelf->published = false;
	roster->changed = true;
	return shelf->block;
}

static void put(struct block *block, unsigned int index, const struct listener *listener)
{
	memmove((void *)block_listener(block, index), listener, listener_size(block->kind));
}

static unsigned int find(const struct block *block, uint32_t serial)
{
	unsigned int index = 0;

	while (block_listener(block, index)->serial != serial)
		index++;
	return index;
}

/* A shelf of that label with room, or else a free or new one. */
static struct shelf *choose_shelf(struct roster *roster, struct label label)
{
	struct shelf *vacant = NULL;

	for (unsigned int i = roster->shelf_count; i-- > 0;) {
		struct shelf *shelf = &roster->shelves[i];

		if (shelf->count == 0)
			vacant = shelf;
		else if (shelf->count < BLOCK_LISTENERS && has_label(shelf, label))
			return shelf;
	}
	if (vacant == NULL) {
		roster->shelves =
			heap_resize(roster->shelves, (roster->shelf_count + 1) * sizeof(*vacant));
		vacant = &roster->shelves[roster->shelf_count++];
	}
	*vacant = (struct shelf){.label = label};
	return vacant;
}

static void update(struct roster *roster, struct shelf *shelf, const struct listener *listener)
{
	unsigned int index = find(shelf->block, listener->serial);

	if (memcmp(block_listener(shelf->block, index), listener, listener_size(shelf->label.kind)))
		put(unpublish(roster, shelf, shelf->count), index, listener);
}

void roster_seat(struct roster *roster, seat_t *seat, const struct seating *seating)
{
	union listener_space space;
	struct label label = describe(seating, &space.listener);
	struct shelf *shelf;
	unsigned int last;

	if (*seat != SEAT_NONE && has_label(&roster->shelves[*seat - 1], label)) {
		update(roster, &roster->shelves[*seat - 1], &space.listener);
		return;
	}
	roster_unseat(roster, seat, seating->serial);
	shelf = choose_shelf(roster, label);
	last = shelf->count;
	put(unpublish(roster, shelf, last + 1), last, &space.listener);
	*seat = shelf - roster->shelves + 1;
}

void roster_unseat(struct roster *roster, seat_t *seat, uint32_t serial)
{
	struct shelf *shelf;
	struct block *block;

	if (*seat == SEAT_NONE)
		return;
	shelf = &roster->shelves[*seat - 1];
	block = unpublish(roster, shelf, shelf->count - 1);
	put(block, find(block, serial), block_listener(block, block->count));
	if (block->count == 0) {
		free(block);
		shelf->block = NULL;
	}
	*seat = SEAT_NONE;
}

struct tally {
	uint32_t workers[AUDIENCES]; /* a bit for each that has listeners */
	uint16_t blocks[AUDIENCES][WORKERS_MAX];
	unsigned int share_count;
	unsigned int block_count;
};

static void count_blocks(const struct roster *roster, struct tally *tally)
{
	for (unsigned int i = 0; i < roster->shelf_count; i++) {
		struct label label = roster->shelves[i].label;

		if (roster->shelves[i].count == 0)
			continue;
		tally->workers[label.audience] |= RTE_BIT32(label.worker);
		tally->share_count += tally->blocks[label.audience][label.worker]++ == 0;
		tally->block_count++;
	}
}

/* Gives each share its stretch of the array of blocks that follows the shares. */
static struct plan *lay_out(const struct tally *tally, struct share *shares[][WORKERS_MAX])
{
	struct plan *plan = heap_new(sizeof(*plan) + tally->share_count * sizeof(struct share) +
				     tally->block_count * sizeof(struct block *));
	const struct block **blocks = (const struct block **)&plan->shares[tally->share_count];
	struct share *share = plan->shares;

	for (enum audience audience = 0; audience < AUDIENCES; audience++) {
		for (uint32_t left = tally->workers[audience]; left != 0; left &= left - 1) {
			unsigned int worker = rte_bsf32(left);

			*share = (struct share){blocks, 0, 0, worker, channel_of(audience)};
			blocks += tally->blocks[audience][worker];
			shares[audience][worker] = share++;
		}
		plan->first[audience + 1] = share - plan->shares;
	}
	return plan;
}

const struct plan *roster_publish(struct roster *roster)
{
	struct share *shares[AUDIENCES][WORKERS_MAX];
	struct tally tally = {0};

	count_blocks(roster, &tally);
	reclaim_later(roster->plan, free);
	roster->plan = lay_out(&tally, shares);
	for (unsigned int i = 0; i < roster->shelf_count; i++) {
		struct shelf *shelf = &roster->shelves[i];
		struct share *share;

		if (shelf->count == 0)
			continue;
		share = shares[shelf->label.audience][shelf->label.worker];
		((const struct block **)share->blocks)[share->block_count++] = shelf->block;
		share->listeners += shelf->count;
		shelf->published = true;
	}
	roster->changed = false;
	return roster->plan;
}

void roster_retire(struct roster *roster)
{
	for (unsigned int i = 0; i < roster->shelf_count; i++)
		reclaim_later(roster->shelves[i].block, free);
	reclaim_later(roster->plan, free);
	free(roster->shelves);
}
