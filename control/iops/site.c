/* SPDX-License-Identifier: BSD-3-Clause */

/*
 * The discovered users. A change only marks the radios that it concerns. They are then reviewed
 * together, and each is sent its status once the dataplane has the paths that it names.
 */
#include "control/iops/private.h"
#include "control/store/store.h"

#include <errno.h>

static struct {
	uint32_t max_expires_ms;
	GHashTable *radios;
	struct store_space *space;
	GHashTable *due; /* users to review */
	GHashTable *news; /* users and groups whose watchers are due */
	GHashTable *reviewed; /* users whose status waits for the barrier */
	struct loop_timer timer;
	struct barrier *barrier;
} site;

static GHashTable *new_names(void)
{
	return g_hash_table_new_full(g_str_hash, g_str_equal, g_free, NULL);
}

struct iops_radio *iops_site_find(const char *user)
{
	return g_hash_table_lookup(site.radios, user);
}

uint32_t iops_site_lifetime_ms(const struct iops_radio *radio)
{
	return MIN(radio->request.expires_ms, site.max_expires_ms);
}

static void review_due(void *unused);

static void mark(GHashTable *names, const char *name)
{
	g_hash_table_add(names, g_strdup(name));
	if (!site.barrier && !loop_timer_running(&site.timer))
		loop_timer_start(&site.timer, 0, review_due, NULL);
}

static void review(const struct iops_radio *radio)
{
	mark(site.due, radio->id);
}

void iops_site_path_changed(const struct iops_path *path, bool is_group)
{
	store_touch(site.space, path->radio->id);
	if (is_group)
		mark(site.news, path->name);
	else
		review(path->radio);
}

static void mark_if_watching(void *user, void *radio, void *unused G_GNUC_UNUSED)
{
	const json_t *watch = ((struct iops_radio *)radio)->request.watch;

	for (size_t i = 0; i < json_array_size(watch); i++)
		if (g_hash_table_contains(site.news, IOPS_NAME_AT(watch, i)))
			g_hash_table_add(site.due, g_strdup(user));
}

static void review_one(void *user, void *value G_GNUC_UNUSED, void *barrier)
{
	struct iops_radio *radio = iops_site_find(user);

	if (radio)
		iops_paths_review(radio, barrier);
}

static void tell_one(void *user, void *value G_GNUC_UNUSED, void *unused G_GNUC_UNUSED)
{
	const struct iops_radio *radio = iops_site_find(user);

	/* A newer request must not seem answered before it has been reviewed. */
	if (radio && !g_hash_table_contains(site.due, user))
		iops_send(&radio->source, iops_status(radio));
}

/* After an error too: the link remembers the paths, and puts them back. */
static void tell_reviewed(void *unused, int error G_GNUC_UNUSED)
{
	site.barrier = NULL;
	g_hash_table_foreach(site.reviewed, tell_one, NULL);
	g_hash_table_remove_all(site.reviewed);
	if (g_hash_table_size(site.due) + g_hash_table_size(site.news) > 0)
		loop_timer_start(&site.timer, 0, review_due, unused);
}

static void review_due(void *unused)
{
	GHashTable *empty = site.reviewed;

	if (g_hash_table_size(site.news) > 0)
		g_hash_table_foreach(site.radios, mark_if_watching, NULL);
	g_hash_table_remove_all(site.news);
	site.reviewed = site.due;
	site.due = empty;
	site.barrier = barrier_new(tell_reviewed, unused);
	g_hash_table_foreach(site.reviewed, review_one, site.barrier);
	barrier_arm(site.barrier);
}

static void free_radio(void *context)
{
	struct iops_radio *radio = context;

	iops_paths_forget(radio);
	loop_timer_stop(&radio->expiry);
	g_hash_table_destroy(radio->paths);
	json_decref(radio->refusals);
	json_decref(radio->request.whole);
	g_free(radio->id);
	g_free(radio);
}

static void drop_radio(void *context)
{
	struct iops_radio *radio = context;

	iops_paths_remove(radio);
	mark(site.news, radio->id);
	store_touch(site.space, radio->id);
	g_hash_table_remove(site.radios, radio->id);
}

static struct iops_radio *add_radio(const char *user, const struct fp_endpoint *source)
{
	struct iops_radio *radio = g_new(struct iops_radio, 1);

	*radio = (struct iops_radio){g_strdup(user), *source, .refusals = json_object(),
				     .paths = g_hash_table_new(g_str_hash, g_str_equal)};
	g_hash_table_insert(site.radios, radio->id, radio);
	return radio;
}

static void adopt(struct iops_radio *radio, const struct iops_request *request)
{
	if (!json_equal(radio->request.whole, request->whole))
		store_touch(site.space, radio->id);
	json_decref(radio->request.whole);
	radio->request = *request;
	json_incref(request->whole);
	loop_timer_start(&radio->expiry, iops_site_lifetime_ms(radio), drop_radio, radio);
}

static bool is_user(const char *id)
{
	const struct user *user = directory_user(service_directory(), id);

	return user && strcmp(user->id, id) == 0;
}

const char *iops_site_take(const struct iops_request *request, const struct fp_endpoint *source)
{
	struct iops_radio *radio = iops_site_find(request->user);
	bool known = radio && memcmp(&radio->source, source, sizeof(*source)) == 0;

	if (!is_user(request->user))
		return "the directory has no such user";
	if (known && request->sequence < radio->request.sequence)
		return NULL;
	if (request->expires_ms == 0) {
		if (known)
			drop_radio(radio);
		return NULL;
	}
	if (!known) {
		if (radio)
			drop_radio(radio);
		radio = add_radio(request->user, source);
		mark(site.news, radio->id);
	}
	adopt(radio, request);
	review(radio);
	return NULL;
}

void iops_site_review_all(void)
{
	g_autoptr(GList) radios = g_hash_table_get_values(site.radios);

	for (const GList *link = radios; link; link = link->next) {
		struct iops_radio *radio = link->data;

		if (is_user(radio->id))
			review(radio);
		else
			drop_radio(radio);
	}
}

json_t *iops_site_describe(void)
{
	g_autoptr(GList) users =
		g_list_sort(g_hash_table_get_keys(site.radios), (GCompareFunc)strcmp);
	char address[FP_ENDPOINT_TEXT_SIZE], cell[FP_CELL_TEXT_SIZE];
	json_t *rows = json_array();

	for (const GList *link = users; link; link = link->next) {
		const struct iops_radio *radio = iops_site_find(link->data);
		json_t *status = iops_status(radio), *reaches = json_array(), *path;
		const char *name;

		json_object_foreach(json_object_get(status, "paths"), name, path)
			json_array_append_new(reaches, json_string(name));
		json_array_append_new(rows,
				      json_pack("{ss ss ss sI so}", "user", radio->id, "address",
						fp_endpoint_format(&radio->source, address), "cell",
						fp_cell_format(radio->request.cell, cell), "bearer",
						radio->request.bearer, "paths", reaches));
		json_decref(status);
	}
	return rows;
}

static json_t *save(const char *user)
{
	const struct iops_radio *radio = iops_site_find(user);
	char source[FP_ENDPOINT_TEXT_SIZE];

	return radio ? json_pack("{ss sO so}", "source", fp_endpoint_format(&radio->source, source),
				 "request", radio->request.whole, "paths", iops_paths_save(radio))
		     : NULL;
}

/* A restored radio gets a whole lifetime, so that renewals need not be stored. */
static int load(const char *user, json_t *record)
{
	struct iops_request request;
	struct fp_endpoint source;
	json_t *whole, *paths;
	const char *address;

	if (json_unpack(record, "{ss so so}", "source", &address, "request", &whole, "paths",
			&paths) < 0 ||
	    fp_endpoint_parse(&source, address) < 0 || iops_request_read(&request, whole) ||
	    iops_site_find(user))
		return -EINVAL;
	if (!is_user(user))
		return -ESTALE;

	struct iops_radio *radio = add_radio(user, &source);

	adopt(radio, &request);
	iops_paths_restore(radio, paths);
	return 0;
}

void iops_site_open(uint32_t max_expires_ms)
{
	site.max_expires_ms = max_expires_ms;
	site.radios = g_hash_table_new_full(g_str_hash, g_str_equal, NULL, free_radio);
	site.space = store_local_space("iops", save, load);
	site.due = new_names();
	site.news = new_names();
	site.reviewed = new_names();
	iops_paths_open();
}

void iops_site_close(void)
{
	loop_timer_stop(&site.timer);
	g_clear_pointer(&site.barrier, barrier_cancel);
	g_clear_pointer(&site.radios, g_hash_table_destroy);
	g_clear_pointer(&site.due, g_hash_table_destroy);
	g_clear_pointer(&site.news, g_hash_table_destroy);
	g_clear_pointer(&site.reviewed, g_hash_table_destroy);
	iops_paths_close();
}
