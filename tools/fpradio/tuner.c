/* SPDX-License-Identifier: BSD-3-Clause */
/* Reception of a multicast address. */
#include "tools/fpradio/tuner.h"

#include "tools/fpradio/memory.h"

struct channel {
	GList link;
	struct fp_endpoint group;
	struct udp *udp;
	GQueue tuners;
	GList *next; /* the tuner that gets the datagram next */
	bool delivering;
};

static GQueue channels;

static void close_if_unused(struct channel *channel)
{
	if (channel->tuners.length || channel->delivering)
		return;
	g_queue_unlink(&channels, &channel->link);
	udp_close(channel->udp);
	free(channel);
}

static void on_datagram(void *context, struct datagram *datagram)
{
	struct channel *channel = context;

	channel->delivering = true;
	for (channel->next = channel->tuners.head; channel->next;) {
		struct tuner *tuner = channel->next->data;

		channel->next = channel->next->next;
		tuner->receive(tuner->context, datagram);
	}
	channel->delivering = false;
	close_if_unused(channel);
}

static struct channel *find_channel(const struct fp_endpoint *group)
{
	for (const GList *link = channels.head; link; link = link->next)
		if (memcmp(&((struct channel *)link->data)->group, group, sizeof(*group)) == 0)
			return link->data;
	return NULL;
}

int tuner_start(struct tuner *tuner, const struct fp_endpoint *group,
		const struct fp_endpoint *toward, udp_receiver *receive, void *context)
{
	struct channel *channel = find_channel(group);

	if (!channel) {
		channel = allocate(sizeof(*channel));
		*channel = (struct channel){.link.data = channel, .group = *group};
		g_queue_push_tail_link(&channels, &channel->link);

		int error = udp_join(&channel->udp, group, toward, on_datagram, channel);

		if (error) {
			close_if_unused(channel);
			return error;
		}
	}
	*tuner = (struct tuner){{.data = tuner}, channel, receive, context};
	g_queue_push_head_link(&channel->tuners, &tuner->link);
	return 0;
}

void tuner_stop(struct tuner *tuner)
{
	struct channel *channel = g_steal_pointer(&tuner->channel);

	if (!channel)
		return;
	if (channel->next == &tuner->link)
		channel->next = tuner->link.next;
	g_queue_unlink(&channel->tuners, &tuner->link);
	close_if_unused(channel);
}
