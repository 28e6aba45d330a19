/* SPDX-License-Identifier: BSD-3-Clause */

/* Google Benchmark, for benchmarks written in C. */
#pragma once

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

/* Does some work, and returns how many items that was. */
typedef uint64_t shim_step_fn(void *context);

/* Repeats `step` for at least `seconds`, and returns the wall time of one item, in nanoseconds. */
double shim_measure(const char *name, shim_step_fn *step, void *context, double seconds);

#ifdef __cplusplus
}
#endif
