/* SPDX-License-Identifier: BSD-3-Clause */
/* This process as one node among several, behind a SIP front and over a shared Redis. */
#pragma once

#include "control/module.h"

/*
 * Its section is `cluster`; without one it does nothing. It starts after the store and before any
 * other handler of SIP requests.
 */
extern const struct module cluster_module;

/* This node's name, or NULL outside a cluster. */
const char *cluster_node_name(void);

struct metrics_page;
void cluster_metrics(struct metrics_page *page);
