/* SPDX-License-Identifier: BSD-3-Clause */
/* Standard input: keys from a terminal, or commands from a pipe. */
#pragma once

#include <stdbool.h>

/* Returns 0, or a negative errno if the input cannot be polled, as a plain file cannot. */
int console_open(void);

/* Redraws the prompt; call it after every step of the loop. */
void console_refresh(void);

/* Whether the input has ended. */
bool console_ended(void);

/* Takes the terminal again after the shell has had it. */
void console_resume(void);

/* Gives the terminal back as it was. */
void console_close(void);
