/* SPDX-License-Identifier: BSD-3-Clause */

/* Starts the service, and keeps the directory in force. */
#include "control/admin/admin.h"
#include "control/service/private.h"
#include "lib/base/log.h"

#include <errno.h>
#include <sys/eventfd.h>
#include <unistd.h>

static struct settings {
	const char *file;
} settings = {"/etc/floorplane/directory.yaml"};

static const struct conf_field fields[] = {
	{"file", CONF_AT(struct settings, file), CONF_PATH},
	{0},
};

GSList *observations;

static struct directory *directory;
static GHashTable *alias_groups; /* an alias, to the list of groups that it is a member of */
static char *domain;
static struct group everywhere; /* the system group that needs no entry */

/* A large file takes seconds to read, so a thread of its own reads it again. */
static struct reload {
	GThread *thread;
	int finished; /* an eventfd */
	struct loop_watch *watch;
	struct text_error error;
	GSList *served; /* operators who wait for this reading */
	GSList *waiting; /* and for the next, as the file may have changed since this one began */
	bool again;
} reload;

void service_observe(const struct service_observer *observer, void *context)
{
	struct observation observation = {observer, context};

	observations = g_slist_append(observations, g_memdup2(&observation, sizeof(observation)));
}

const struct directory *service_directory(void)
{
	return directory;
}

const char *service_domain(void)
{
	return domain;
}

const struct group *service_group(const char *uri)
{
	const struct group *group = directory_group(directory, uri);
	const struct temporary *temporary = group ? NULL : temporary_find(uri);
	char id[FP_URI_SIZE];

	if (group || temporary)
		return group ?: &temporary->group;
	return !identity_normalise(id, uri) && !strcmp(id, everywhere.id) ? &everywhere : NULL;
}

const GSList *groups_with_alias(const char *alias)
{
	return g_hash_table_lookup(alias_groups, alias);
}

static void index_alias_groups(void)
{
	const struct group *group;

	g_hash_table_remove_all(alias_groups);
	for (size_t i = 0; (group = directory_group_at(directory, i)); i++) {
		for (size_t k = 0; k < group->aliases.count; k++) {
			char *alias = (char *)group->aliases.items[k];
			GSList *groups = g_hash_table_lookup(alias_groups, alias);

			g_hash_table_steal(alias_groups, alias);
			g_hash_table_insert(alias_groups, alias,
					    g_slist_prepend(groups, (char *)group->id));
		}
	}
}

static void put_in_force(struct directory *fresh)
{
	struct directory_size size = directory_size(fresh);
	struct directory *old = directory;

	directory = fresh;
	index_alias_groups();
	if (old) {
		GPtrArray *old_temporaries = temporaries_follow_directory();

		bindings_follow_directory();
		TELL_OBSERVERS(directory_changed);
		g_ptr_array_unref(old_temporaries);
	}
	directory_free(old);
	log_info("%s: %zu users, %zu groups, %zu aliases", settings.file, size.users, size.groups,
		 size.aliases);
}

static void *read_again(void *context G_GNUC_UNUSED)
{
	struct directory *fresh = directory_load(settings.file, &reload.error);

	eventfd_write(reload.finished, 1);
	return fresh;
}

static int begin_reload(void)
{
	reload.again = reload.thread;
	if (!reload.again) {
		reload.served = g_steal_pointer(&reload.waiting);
		reload.thread = g_thread_new("directory", read_again, NULL);
	}
	return 0;
}

static void report_success(void *request)
{
	struct directory_size size = directory_size(directory);

	admin_reply(request,
		    json_pack("{sI sI sI}", "users", (json_int_t)size.users, "groups",
			      (json_int_t)size.groups, "aliases", (json_int_t)size.aliases));
}

static void report_failure(void *request)
{
	admin_fail(request, "%s", reload.error.message);
}

static void on_read(void *context G_GNUC_UNUSED, unsigned int events G_GNUC_UNUSED)
{
	eventfd_t count;

	if (eventfd_read(reload.finished, &count))
		return;
	struct directory *fresh = g_thread_join(g_steal_pointer(&reload.thread));

	if (fresh)
		put_in_force(fresh);
	else
		log_error("%s; the directory stays as it was", reload.error.message);
	g_slist_free_full(g_steal_pointer(&reload.served), fresh ? report_success : report_failure);
	if (reload.again)
		begin_reload();
}

static void on_reload_command(struct admin_request *request)
{
	reload.waiting = g_slist_prepend(reload.waiting, request);
	begin_reload();
}

static struct directory *read_now(void)
{
	struct text_error error;
	struct directory *fresh = directory_load(settings.file, &error);

	if (!fresh)
		log_error("%s", error.message);
	return fresh;
}

static int validate(void)
{
	struct directory *fresh = read_now();
	int result = fresh ? 0 : -EINVAL;

	directory_free(fresh);
	return result;
}

static void name_own_domain(void)
{
	char id[FP_URI_SIZE];

	identity_normalise(id, sip_service_identity());
	const char *before_host = strchr(id, '@') ?: strchr(id, ':');

	domain = g_strdup(before_host ? before_host + 1 : "invalid");
	everywhere = group_defaults;
	everywhere.id = g_strconcat("sip:system-call@", domain, NULL);
	everywhere.type = GROUP_SYSTEM;
	everywhere.priority = UINT8_MAX;
	everywhere.hang_time_ms = 0;
}

static int start(void)
{
	struct directory *first = read_now();

	if (!first)
		return -EINVAL;
	reload.finished = eventfd(0, EFD_CLOEXEC | EFD_NONBLOCK);
	reload.watch = loop_watch_add(reload.finished, LOOP_READ, on_read, NULL);
	if (!reload.watch) {
		log_error("cannot prepare for reloading the directory: %m");
		directory_free(first);
		return -EMFILE;
	}
	alias_groups =
		g_hash_table_new_full(g_str_hash, g_str_equal, NULL, (GDestroyNotify)g_slist_free);
	name_own_domain();
	put_in_force(first);

	/* Their records load in this order. */
	temporaries_start();
	bindings_start();
	rosters_start();
	status_start();

	register_start();
	presence_start();
	regroup_start();
	admin_register("reload", on_reload_command);
	return 0;
}

static void stop(void)
{
	if (reload.thread)
		directory_free(g_thread_join(reload.thread));
	g_strlcpy(reload.error.message, "the process is stopping", sizeof(reload.error.message));
	g_slist_free_full(g_slist_concat(reload.served, reload.waiting), report_failure);
	loop_watch_remove(reload.watch);
	close(reload.finished);
	reload = (struct reload){0};

	status_stop();
	bindings_stop();
	rosters_stop();
	temporaries_stop();
	g_clear_slist(&observations, g_free);
	g_clear_pointer(&alias_groups, g_hash_table_destroy);
	g_clear_pointer(&directory, directory_free);
	g_clear_pointer(&domain, g_free);
	g_free((char *)everywhere.id);
}

const struct module service_module = {
	MODULE_SECTION("directory", fields, settings),
	.validate = validate,
	.start = start,
	.reload = begin_reload,
	.stop = stop,
};
