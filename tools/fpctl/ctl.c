/* SPDX-License-Identifier: BSD-3-Clause */

/* Errors, options and output that all commands share. */
#include "tools/fpctl/ctl.h"

#include <errno.h>
#include <inttypes.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>

#include "tools/fpctl/render.h"

int ctl_fail(struct ctl *ctl, const char *format, ...)
{
	va_list arguments;

	va_start(arguments, format);
	vsnprintf(ctl->error, sizeof(ctl->error), format, arguments);
	va_end(arguments);
	return -1;
}

const char *ctl_option(const struct ctl *ctl, const char *name)
{
	for (size_t i = 0; i < CTL_OPTIONS_MAX; i++)
		if (ctl->values[i] != NULL && strcmp(ctl->command->options[i].name, name) == 0)
			return ctl->values[i];
	return NULL;
}

bool ctl_is_number(const char *text, uint64_t *number)
{
	errno = 0;
	*number = strtoull(text, NULL, 10);
	return errno == 0 && text[0] != '\0' && text[strspn(text, "0123456789")] == '\0';
}

int ctl_number(struct ctl *ctl, const char *name, const char *text, uint64_t max, uint64_t *number)
{
	if (!ctl_is_number(text, number) || *number > max)
		return ctl_fail(ctl, "%s must be a whole number from 0 to %" PRIu64 ", not \"%s\"",
				name, max, text);
	return 0;
}

int ctl_print(struct ctl *ctl, json_t *result)
{
	if (ctl->json)
		render_json(stdout, result, JSON_INDENT(2));
	else
		render_value(stdout, result);
	json_decref(result);
	return 0;
}

int ctl_print_table(struct ctl *ctl, json_t *rows, const char *columns)
{
	if (ctl->json)
		return ctl_print(ctl, rows);
	render_table(stdout, rows, columns);
	json_decref(rows);
	return 0;
}

int ctl_report(struct ctl *ctl, const char *format, ...)
{
	va_list arguments;
	json_t *message;

	va_start(arguments, format);
	message = json_vsprintf(format, arguments);
	va_end(arguments);
	return ctl_print(ctl, json_pack("{s:o?}", "message", message));
}
