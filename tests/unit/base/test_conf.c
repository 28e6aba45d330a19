/* SPDX-License-Identifier: BSD-3-Clause */

/* The table-driven YAML reader. */
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>
#include <string.h>

#include "lib/base/conf.h"
#include "lib/base/prefix.h"

struct port {
	const char *name;
	uint16_t mtu;
	unsigned int line;
};

struct settings {
	bool spin;
	uint8_t colour;
	uint32_t timeout_ms;
	char label[4];
	const char *file;
	uint8_t mac[6];
	uint8_t key[2];
	uint64_t cell;
	struct fp_endpoint listen;
	struct prefix *networks;
	size_t network_count;
	struct port *ports;
	uint32_t port_count;
	unsigned int streamed_mtus;
};

static const char *const colours[] = {"red", "green", NULL};

static const struct conf_field port_fields[] = {
	{CONF_LINE(struct port, line)},
	{"name", CONF_AT(struct port, name), CONF_STRING, .required = true},
	{"mtu", CONF_AT(struct port, mtu), CONF_NUMBER(576, 9000)},
	{0},
};

static int take_port(struct conf *conf, void *value)
{
	struct settings *settings = conf_root(conf);
	const struct port *port = value;

	settings->streamed_mtus += port->mtu;
	return strcmp(port->name, "bad") == 0 ? conf_fail(conf, "no %s port", port->name) : 0;
}

static const struct conf_field idle_fields[] = {
	{"spin", CONF_AT(struct settings, spin), CONF_BOOL},
	{0},
};

static const struct conf_field fields[] = {
	{"idle", CONF_HERE, CONF_MAP(idle_fields)},
	{"colour", CONF_AT(struct settings, colour), CONF_ENUM(colours)},
	{"timeout", CONF_AT(struct settings, timeout_ms), CONF_DURATION(0, 3600000)},
	{"label", CONF_AT(struct settings, label), CONF_CHARS},
	{"file", CONF_AT(struct settings, file), CONF_PATH},
	{"mac", CONF_AT(struct settings, mac), CONF_MAC},
	{"key", CONF_AT(struct settings, key), CONF_HEX},
	{"cell", CONF_AT(struct settings, cell), CONF_CELL},
	{"listen", CONF_AT(struct settings, listen), CONF_ENDPOINT},
	{"networks", CONF_LIST(struct settings, networks, network_count), CONF_PREFIX,
	 .max_items = 2},
	{"ports", CONF_LIST(struct settings, ports, port_count), CONF_MAP(port_fields),
	 .defaults = &(const struct port){.mtu = 1500}},
	{"stream", CONF_EACH(struct port, take_port), CONF_MAP(port_fields)},
	{0},
};

static struct conf *load(struct settings *settings, const char *yaml)
{
	struct text_error error;
	struct conf *conf = conf_load_string("etc/f", yaml, fields, settings, &error);

	if (conf == NULL)
		fail_msg("%s", error.message);
	return conf;
}

static void scalars_are_typed(void **state __attribute__((unused)))
{
	struct settings settings = {0};
	struct conf *conf = load(&settings, "---\n"
					    "idle: {spin: Yes}\n"
					    "colour: GREEN\n"
					    "timeout: 1.5 m\n"
					    "label: abc\n"
					    "file: users.yaml\n"
					    "mac: 02:00:00:00:0A:ff\n"
					    "key: 01Fe\n"
					    "cell: 001-01-000001a\n"
					    "listen: '[2001:db8::1]:5060'\n"
					    "---\n");

	assert_true(settings.spin);
	assert_int_equal(settings.colour, 1);
	assert_int_equal(settings.timeout_ms, 90000);
	assert_string_equal(settings.label, "abc");
	assert_string_equal(settings.file, "etc/users.yaml");
	assert_memory_equal(settings.mac, "\x02\0\0\0\x0a\xff", 6);
	assert_memory_equal(settings.key, "\x01\xfe", 2);
	assert_int_not_equal(settings.cell, 0);
	assert_int_equal(settings.listen.port, 5060);
	conf_free(conf);
}

static void lists_are_kept_or_streamed(void **state __attribute__((unused)))
{
	struct settings settings = {0};
	struct conf *conf =
		load(&settings, "ports:\n"
				"  - name: a\n"
				"  - {name: b, mtu: 0900}\n"
				"networks: 10.0.0.0/8\n"
				"stream: [{name: x, mtu: 600}, {name: y}, {name: z, mtu: 700}]\n");

	assert_int_equal(settings.port_count, 2);
	assert_int_equal(settings.ports[0].mtu, 1500);
	assert_string_equal(settings.ports[1].name, "b");
	assert_int_equal(settings.ports[1].mtu, 900);
	assert_int_equal(settings.ports[1].line, 3);
	assert_int_equal(settings.network_count, 1);
	assert_int_equal(settings.streamed_mtus, 1300);
	conf_free(conf);
}

static void what_is_absent_or_empty_keeps_its_default(void **state __attribute__((unused)))
{
	struct settings settings = {.timeout_ms = 7};

	conf_free(load(&settings, "# nothing\n"));
	conf_free(load(&settings, "timeout:\nidle: ~\nports: []\n"));
	assert_int_equal(settings.timeout_ms, 7);
	assert_int_equal(settings.port_count, 0);
}

static void mistakes_name_line_and_cause(void **state __attribute__((unused)))
{
	static const char *const cases[][2] = {
		{"\nidle:\n  spn: 1", "f:3: idle: unknown key \"spn\"; the keys here are spin"},
		{"label: a\nlabel: b", "f:2: \"label\" is given twice"},
		{"ports:\n- name: a\n- mtu: 600\n\n", "f:3: ports: \"name\" is missing"},
		{"ports: [{name: ''}]", "f:1: name: needs a value"},
		{"ports:\n- name: a\n  mtu: 1e3",
		 "f:3: mtu: \"1e3\" is not a whole number from 576"},
		{"ports: [a]", "f:1: ports: expected keys with values, such as \"name: ...\""},
		{"stream:\n- name: a\n- name: bad\n  mtu: 600", "f:3: stream: no bad port"},
		{"timeout: 30", "f:1: timeout: \"30\" is not a duration with its unit"},
		{"timeout: 2h", "f:1: timeout: 2h is not from 0ms to 1h"},
		{"colour: \"\\e[2J\"", "f:1: colour: \"\\x1b[2J\" is not one of red, green"},
		{"label: abcd", "f:1: label: longer than 3 bytes"},
		{"label: \"a\\0b\"", "f:1: label: text cannot hold a NUL"},
		{"label: [[[[", "f:1: label: expected one value"},
		{"key: 012", "f:1: key: expected 4 hexadecimal digits"},
		{"listen: 10.0.0.1", "f:1: listen: \"10.0.0.1\" is not an address and port"},
		{"networks: [1.0.0.0/8, 2.0.0.0/8,\n 3.0.0.0/8]",
		 "f:2: networks: more than 2 items"},
		{"label: &a x\nfile: *a", "f:2: file: YAML aliases are not supported"},
		{"idle:\n\tspin: true", "f:2: YAML allows no tab here; use spaces"},
		{"label: a\n\n\x01", "f:3: control characters are not allowed"},
		{"label: a\n---\nlabel: b", "f:3: a second YAML document"},
		{"just text", "f:1: expected keys with values"},
	};

	for (size_t i = 0; i < sizeof(cases) / sizeof(cases[0]); i++) {
		struct settings settings = {0};
		struct text_error error;

		assert_null(conf_load_string("f", cases[i][0], fields, &settings, &error));
		error.message[strlen(cases[i][1])] = '\0';
		assert_string_equal(error.message, cases[i][1]);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(scalars_are_typed),
		cmocka_unit_test(lists_are_kept_or_streamed),
		cmocka_unit_test(what_is_absent_or_empty_keeps_its_default),
		cmocka_unit_test(mistakes_name_line_and_cause),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
