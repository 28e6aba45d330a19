/* SPDX-License-Identifier: BSD-3-Clause */

/* The types that a field of a YAML file can have. */
#include <ctype.h>
#include <errno.h>
#include <inttypes.h>
#include <math.h>
#include <netinet/ether.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/conf.h"
#include "lib/base/prefix.h"

#define DURATION_TEXT_SIZE 24

static const struct unit {
	const char *name;
	int64_t ms;
} units[] = {{"d", 86400000}, {"h", 3600000}, {"m", 60000}, {"s", 1000}, {"ms", 1}, {0}};

static int refuse(struct conf *conf, const char *text, const char *expected)
{
	return conf_fail(conf, "\"%.64s\" is not %s", text, expected);
}

void conf_store(void *value, size_t size, int64_t number)
{
	if (size == sizeof(uint8_t))
		*(uint8_t *)value = (uint8_t)number;
	else if (size == sizeof(uint16_t))
		*(uint16_t *)value = (uint16_t)number;
	else if (size == sizeof(uint32_t))
		*(uint32_t *)value = (uint32_t)number;
	else
		*(int64_t *)value = number;
}

static int find_name(const char *const *names, const char *text)
{
	for (int i = 0; names[i] != NULL; i++) {
		if (strcasecmp(names[i], text) == 0)
			return i;
	}
	return -1;
}

int conf_parse_bool(struct conf *conf, const struct conf_field *field, const char *text,
		    void *value)
{
	static const char *const names[] = {"false", "true", "no", "yes", "off", "on", NULL};
	int index = find_name(names, text);

	if (index < 0)
		return refuse(conf, text, "true or false");
	conf_store(value, field->size, index % 2);
	return 0;
}

int conf_parse_enum(struct conf *conf, const struct conf_field *field, const char *text,
		    void *value)
{
	int index = find_name(field->names, text);
	char expected[256] = "one of";

	if (index >= 0) {
		conf_store(value, field->size, index);
		return 0;
	}
	for (int i = 0; field->names[i] != NULL; i++) {
		size_t used = strlen(expected);

		snprintf(expected + used, sizeof(expected) - used, "%s %s", i > 0 ? "," : "",
			 field->names[i]);
	}
	return refuse(conf, text, expected);
}

int conf_parse_number(struct conf *conf, const struct conf_field *field, const char *text,
		      void *value)
{
	char *end;

	errno = 0;
	int64_t number = strtoll(text, &end, strncasecmp(text, "0x", 2) == 0 ? 16 : 10);
	if (errno != 0 || end == text || *end != '\0' || number < field->min || number > field->max)
		return conf_fail(conf,
				 "\"%.64s\" is not a whole number from %" PRId64 " to %" PRId64,
				 text, field->min, field->max);
	conf_store(value, field->size, number);
	return 0;
}

static const char *format_duration(int64_t ms, char text[DURATION_TEXT_SIZE])
{
	const struct unit *unit = units;

	while (unit->ms > 1 && (ms == 0 || ms % unit->ms != 0))
		unit++;
	snprintf(text, DURATION_TEXT_SIZE, "%" PRId64 "%s", ms / unit->ms, unit->name);
	return text;
}

int conf_parse_duration(struct conf *conf, const struct conf_field *field, const char *text,
			void *value)
{
	const struct unit *unit = units;
	char low[DURATION_TEXT_SIZE];
	char high[DURATION_TEXT_SIZE];
	char *end;
	double amount = strtod(text, &end);

	while (unit->name != NULL && strcasecmp(unit->name, end + strspn(end, " ")) != 0)
		unit++;
	if (!isdigit((unsigned char)*text) || (unit->name == NULL && strcmp(text, "0") != 0))
		return refuse(conf, text, "a duration with its unit, such as 500ms, 30s, 5m or 2h");

	double ms = round(amount * (double)unit->ms);
	if (ms < (double)field->min || ms > (double)field->max || ms >= (double)INT64_MAX)
		return conf_fail(conf, "%.64s is not from %s to %s", text,
				 format_duration(field->min, low),
				 format_duration(field->max, high));
	conf_store(value, field->size, (int64_t)ms);
	return 0;
}

/* Text may be a password or a key, so errors about it do not repeat it. */
static int check_length(struct conf *conf, const struct conf_field *field, const char *text,
			size_t limit)
{
	if (field->required && *text == '\0')
		return conf_fail(conf, "needs a value");
	if (limit != 0 && strlen(text) > limit)
		return conf_fail(conf, "longer than %zu bytes", limit);
	return 0;
}

static int store_string(struct conf *conf, const struct conf_field *field, const char *head,
			size_t head_length, const char *text, void *value)
{
	size_t size = strlen(text) + 1;

	if (check_length(conf, field, text, (size_t)field->max) < 0)
		return -EINVAL;

	char *copy = conf_alloc(conf, head_length + size);
	if (copy == NULL)
		return -ENOMEM;
	memcpy(mempcpy(copy, head, head_length), text, size);
	*(const char **)value = copy;
	return 0;
}

int conf_parse_string(struct conf *conf, const struct conf_field *field, const char *text,
		      void *value)
{
	return store_string(conf, field, "", 0, text, value);
}

int conf_parse_path(struct conf *conf, const struct conf_field *field, const char *text,
		    void *value)
{
	const char *file = conf_path(conf);
	const char *slash = strrchr(file, '/');
	bool relative = slash != NULL && *text != '/' && *text != '\0';

	return store_string(conf, field, file, relative ? (size_t)(slash + 1 - file) : 0, text,
			    value);
}

int conf_parse_chars(struct conf *conf, const struct conf_field *field, const char *text,
		     void *value)
{
	if (check_length(conf, field, text, field->size - 1) < 0)
		return -EINVAL;
	memset(value, 0, field->size);
	memcpy(value, text, strlen(text));
	return 0;
}

int conf_parse_hex(struct conf *conf, const struct conf_field *field, const char *text, void *value)
{
	size_t digits = strspn(text, "0123456789abcdefABCDEF");

	if (text[digits] != '\0' || digits != 2 * field->size)
		return conf_fail(conf, "expected %zu hexadecimal digits", 2 * field->size);
	for (size_t i = 0; i < field->size; i++) {
		char pair[] = {text[2 * i], text[2 * i + 1], '\0'};

		((uint8_t *)value)[i] = (uint8_t)strtoul(pair, NULL, 16);
	}
	return 0;
}

int conf_parse_address(struct conf *conf, const struct conf_field *field __attribute__((unused)),
		       const char *text, void *value)
{
	struct fp_endpoint *address = value;

	if (fp_endpoint_parse(address, text) < 0 || address->port != 0)
		return refuse(conf, text, "an IP address, such as 192.0.2.1 or 2001:db8::1");
	return 0;
}

int conf_parse_endpoint(struct conf *conf, const struct conf_field *field __attribute__((unused)),
			const char *text, void *value)
{
	struct fp_endpoint *endpoint = value;

	if (fp_endpoint_parse(endpoint, text) < 0 || endpoint->port == 0)
		return refuse(
			conf, text,
			"an address and port, such as 192.0.2.1:5060 or \"[2001:db8::1]:5060\"");
	return 0;
}

int conf_parse_prefix(struct conf *conf, const struct conf_field *field __attribute__((unused)),
		      const char *text, void *value)
{
	if (prefix_parse(value, text) < 0)
		return refuse(conf, text, "a network, such as 192.0.2.0/24 or 2001:db8::/64");
	return 0;
}

int conf_parse_cell(struct conf *conf, const struct conf_field *field __attribute__((unused)),
		    const char *text, void *value)
{
	if (fp_cell_parse(value, text) < 0)
		return refuse(
			conf, text,
			"a cell: MCC-MNC-CELL with 7 or 9 hexadecimal digits, such as 001-01-000001a");
	return 0;
}

int conf_parse_mac(struct conf *conf, const struct conf_field *field __attribute__((unused)),
		   const char *text, void *value)
{
	if (strlen(text) != strlen("02:00:00:00:00:01") || ether_aton_r(text, value) == NULL)
		return refuse(conf, text, "a MAC address, such as 02:00:00:00:00:01");
	return 0;
}
