/* SPDX-License-Identifier: BSD-3-Clause */

/* Writes captured frames as pcapng, in host byte order. Errors show in ferror(). */
#pragma once

#include <floorplane/events.h>
#include <stdio.h>

void pcapng_write_header(FILE *file);

/* Interfaces are numbered from 0 in the order written. A packet's port is such a number. */
void pcapng_write_interface(FILE *file, const char *name);

void pcapng_write_packet(FILE *file, const struct fp_packet *packet);
