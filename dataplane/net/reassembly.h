/* SPDX-License-Identifier: BSD-3-Clause */

/* IP reassembly, for one worker. */
#pragma once

#include <rte_ip_frag.h>

#include "dataplane/net/parse.h"

#define REASSEMBLY_DATAGRAMS 64
#define REASSEMBLY_BUFFERS (REASSEMBLY_DATAGRAMS * RTE_LIBRTE_IP_FRAG_MAX_FRAG)

struct reassembly {
	struct rte_ip_frag_tbl *table;
	struct rte_ip_frag_death_row dead;
	struct counters *counters;
};

/* Returns 0 or -ENOMEM. */
int reassembly_init(struct reassembly *reassembly, struct counters *counters);

void reassembly_free(struct reassembly *reassembly);

/* Takes a PACKET_FRAGMENT. Returns the whole frame, to be parsed anew, once it is complete. */
struct rte_mbuf *reassembly_add(struct reassembly *reassembly, const struct packet *packet);

/* Drops and counts the fragments that have waited for more than a second. */
void reassembly_expire(struct reassembly *reassembly);
