/* SPDX-License-Identifier: BSD-3-Clause */
/* Reads the configuration file into the modules' own settings. */
#include "control/config.h"

#include <glib.h>
#include <stdalign.h>
#include <string.h>

/* The reader wants one struct, so the sections' settings are laid end to end in `root`. */
static void add_section(GArray *fields, GByteArray *root, const struct module *module)
{
	static const uint8_t padding[alignof(max_align_t)];
	struct conf_field field = {
		.key = module->section,
		.offset = root->len,
		.size = module->settings_size,
		CONF_MAP(module->fields),
		.check = module->check,
	};

	g_array_append_val(fields, field);
	g_byte_array_append(root, module->settings, module->settings_size);
	g_byte_array_append(root, padding, sizeof(padding) - root->len % sizeof(padding));
}

struct conf *config_load(const char *path, const struct module *const *modules,
			 struct text_error *error)
{
	g_autoptr(GArray) fields = g_array_new(true, true, sizeof(struct conf_field));
	g_autoptr(GByteArray) root = g_byte_array_new();

	for (const struct module *const *module = modules; *module != NULL; module++)
		if ((*module)->section != NULL)
			add_section(fields, root, *module);

	const struct conf_field *field = &g_array_index(fields, struct conf_field, 0);
	struct conf *conf = conf_load(path, field, root->data, error);

	for (; conf != NULL && *modules != NULL; modules++)
		if ((*modules)->section != NULL) {
			memcpy((*modules)->settings, root->data + field->offset, field->size);
			field++;
		}
	return conf;
}
