/* SPDX-License-Identifier: BSD-3-Clause */

/* Precompiled, since reading these takes longer than compiling most of the files that use them. */
#include <rte_config.h>

#include <rte_ethdev.h>
#include <rte_mbuf.h>
#include <rte_ring.h>
