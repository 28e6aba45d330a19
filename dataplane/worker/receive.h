/* SPDX-License-Identifier: BSD-3-Clause */

/* Taking packets from the ports and from other workers, and finding who sent them. */
#pragma once

struct worker;

#define RX_BURST 32

/* Takes a burst from each source. Returns how many packets there were. */
unsigned int worker_receive(struct worker *worker);
