/* SPDX-License-Identifier: BSD-3-Clause */

/* liburcu in its QSBR flavour, whose readers pay nothing. Include it only through this file. */
#pragma once

#include <urcu-qsbr.h>
/* After the flavour. */
#include <urcu/list.h>
#include <urcu/rculfhash.h>
