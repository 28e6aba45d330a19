/* SPDX-License-Identifier: BSD-3-Clause */
/* A partner's users who are affiliated to our groups. Their home publishes them again as needed. */
#include "control/partner/private.h"

#include <string.h>

struct visitor {
	char *user;
	enum partner_media media;
	GPtrArray *groups;
};

static void visitor_free(void *data)
{
	struct visitor *visitor = data;

	g_ptr_array_unref(visitor->groups);
	g_free(visitor->user);
	g_free(visitor);
}

static bool attends(const struct visitor *visitor, const char *group)
{
	return visitor != NULL &&
	       g_ptr_array_find_with_equal_func(visitor->groups, group, g_str_equal, NULL);
}

/* What makes the user a member of a group that we host, or NULL. */
static const struct member *membership(const struct group *group, const char *user)
{
	if (group == NULL || group->partner != NULL || group->disabled || group->preconfigured_only)
		return NULL;
	return group_find_member(group, user);
}

static void invite(struct partner *partner, struct call *call, const struct visitor *visitor)
{
	const struct member *member = membership(call->rules, visitor->user);
	struct party party = {.remote = &partner->remote, .user = visitor->user};

	if (member != NULL && visitor->media == MEDIA_HOME)
		trunk_invite(partner, call, member);
	else if (member != NULL)
		group_invite_party(call, &party, member);
}

void visitors_invite(struct partner *partner, struct call *call)
{
	GHashTable *present = g_hash_table_lookup(partner->attendance, call->target);
	GHashTableIter all;
	void *visitor;

	if (present == NULL)
		return;
	for (g_hash_table_iter_init(&all, present); g_hash_table_iter_next(&all, &visitor, NULL);)
		invite(partner, call, visitor);
}

/* Those of its groups that `before` lacks bring late entry. */
static void arrive(struct partner *partner, struct visitor *visitor, const struct visitor *before)
{
	for (size_t i = 0; i < visitor->groups->len; i++) {
		const char *group = visitor->groups->pdata[i];
		struct call *call = call_to(group);

		if (!g_hash_table_contains(partner->attendance, group))
			g_hash_table_insert(partner->attendance, g_strdup(group),
					    g_hash_table_new(NULL, NULL));
		g_hash_table_add(g_hash_table_lookup(partner->attendance, group), visitor);
		if (call != NULL && group_invites(call) && !attends(before, group))
			invite(partner, call, visitor);
	}
}

/* It leaves the calls of the groups that `after` lacks. A trunk is left to its home. */
static void depart(struct partner *partner, struct visitor *visitor, const struct visitor *after)
{
	struct party party = {.remote = &partner->remote, .user = visitor->user};

	for (size_t i = 0; i < visitor->groups->len; i++) {
		const char *group = visitor->groups->pdata[i];
		const struct call *call = call_to(group);
		struct leg *leg = call != NULL ? call_leg_of(call, &party) : NULL;

		g_hash_table_remove(g_hash_table_lookup(partner->attendance, group), visitor);
		if (leg != NULL && !leg_is_trunk(leg) && !attends(after, group))
			leg_leave(leg, END_REMOVED);
	}
}

static struct visitor *grant(const char *user, const struct body_presence *wish)
{
	struct visitor *visitor = g_new(struct visitor, 1);

	*visitor = (struct visitor){g_strdup(user), affiliations_media(wish),
				    g_ptr_array_new_with_free_func(g_free)};
	for (size_t i = 0; i < wish->count; i++) {
		const struct group *group =
			directory_group(service_directory(), wish->entries[i].id);

		if (membership(group, user) != NULL && !attends(visitor, group->id))
			g_ptr_array_add(visitor->groups, g_strdup(group->id));
	}
	return visitor;
}

static void replace(struct partner *partner, struct visitor *visitor)
{
	struct visitor *before = g_hash_table_lookup(partner->visitors, visitor->user);

	arrive(partner, visitor, before);
	if (before != NULL)
		depart(partner, before, visitor);
	g_hash_table_replace(partner->visitors, visitor->user, visitor);
	if (visitor->groups->len == 0)
		g_hash_table_remove(partner->visitors, visitor->user);
}

static bool take_publication(struct sip_message *request)
{
	struct partner *partner = partner_by_domain(request->partner);
	const struct body_presence *wish = request->body->presence;
	char user[FP_URI_SIZE];

	if (partner == NULL)
		return false;
	if (wish == NULL || wish->aliases || wish->reversed)
		return sip_refuse(request, 400, 0);
	if (identity_normalise(user, wish->entity) < 0 || remote_of(user) != &partner->remote)
		return sip_refuse(request, 403, 101);

	struct visitor *visitor = grant(user, wish);
	struct body_presence granted = affiliations_describe(user, visitor->media, visitor->groups);

	sip_respond(request, 200,
		    &(struct sip_content){.body = &(struct body){.presence = &granted}});
	g_free((void *)granted.entries);
	replace(partner, visitor);
	return true;
}

void visitors_forget(struct partner *partner)
{
	g_hash_table_remove_all(partner->attendance);
	g_hash_table_remove_all(partner->visitors);
}

void visitors_start(void)
{
	PARTNERS_FOREACH(partner) {
		partner->visitors =
			g_hash_table_new_full(g_str_hash, g_str_equal, NULL, visitor_free);
		partner->attendance = g_hash_table_new_full(g_str_hash, g_str_equal, g_free,
							    (GDestroyNotify)g_hash_table_destroy);
	}
	sip_handle("PUBLISH", NULL, take_publication);
}

void visitors_stop(void)
{
	PARTNERS_FOREACH(partner) {
		g_hash_table_destroy(partner->attendance);
		g_hash_table_destroy(partner->visitors);
	}
}
