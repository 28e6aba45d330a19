/* SPDX-License-Identifier: BSD-3-Clause */

/* Service authorisation by REGISTER and by PUBLISH: TS 24.379 clause 7.3. */
#include "control/auth/auth.h"
#include "control/service/private.h"

#include <errno.h>

#define DEFAULT_EXPIRES 3600
#define TAG_SIZE 16

/* Who a request says that it is, in the same terms for each way of registering. */
struct claim {
	char impu[FP_URI_SIZE];
	const char *token;
	const char *client_id;
	const char *address; /* NULL if the request does not tell one device from another */
	const char *access_network;
	bool third_party;
};

static bool is_usable(const char *text)
{
	return !text || (strlen(text) < FP_URI_SIZE && g_utf8_validate(text, -1, NULL));
}

/* Returns false if the request's names cannot be kept. */
static bool read_claim(struct claim *claim, const struct sip_message *request, const char *impu)
{
	const struct body *body = request->body;

	claim->token = body->info ? body->info->access_token : NULL;
	claim->client_id = body->info ? body->info->client_id : NULL;
	if (!claim->client_id && body->settings)
		claim->client_id = body->settings->client_id;
	claim->access_network = sip_message_header(request, "P-Access-Network-Info", 0);
	claim->address = request->instance ?: request->sender.uri;
	return !identity_normalise(claim->impu, impu) && is_usable(claim->client_id);
}

/* The token decides. Without an issuer to check it by, a core's word for the identity stands. */
static const struct user *authorise(const struct claim *claim, const struct sip_message *request,
				    const struct binding *binding)
{
	char id[FP_URI_SIZE];
	int error = claim->token ? auth_token_user(claim->token, id) : -ENOTSUP;
	const struct user *user;

	if (!error)
		user = directory_user(service_directory(), id);
	else if (error != -ENOTSUP)
		return NULL;
	else
		user = binding ? binding->device.user
			       : directory_user(service_directory(), claim->impu);
	if (!request->trusted && user != directory_user(service_directory(), request->identity))
		return NULL;
	return user;
}

/*
 * Without a limit of the user's own, the oldest device makes way, so that the stale bindings of a
 * radio that keeps restarting cannot lock it out.
 */
static bool make_room(const struct user *user)
{
	struct device *oldest = NULL;
	uint32_t count = 0;

	for (struct device *device = service_devices(user->id); device; device = device->next) {
		oldest = device;
		count++;
	}
	if (user->options->max_devices)
		return count < user->options->max_devices;
	if (count >= DIRECTORY_DEVICES_MAX)
		binding_drop(binding_of(oldest));
	return true;
}

static struct binding *find_named(const struct claim *claim)
{
	for (struct binding *one = bindings_on(claim->impu); one; one = one->next_on_impu)
		if (!g_strcmp0(one->device.client_id, claim->client_id))
			return one;
	return NULL;
}

/* A binding that PUBLISH made has no address of its own, and is taken for the same device. */
static struct binding *find_registered(const struct claim *claim)
{
	struct binding *found = find_named(claim);

	for (struct binding *one = bindings_on(claim->impu); one && !found; one = one->next_on_impu)
		if (!g_strcmp0(one->address, claim->address))
			found = one;
	for (struct binding *one = bindings_on(claim->impu); one && !found; one = one->next_on_impu)
		if (!claim->client_id &&
		    (!one->registered || (!claim->address && one->third_party)))
			found = one;
	return found;
}

static void set_target(struct binding *binding, const struct claim *claim,
		       const struct sip_message *request)
{
	g_autofree char *route = NULL;
	struct sip_target target = request->sender;
	struct device *device = &binding->device;

	target.user = device->impu;
	if (claim->third_party) {
		/* The Contact is the core's, which finds the client by its public identity. */
		if (target.uri)
			route = g_strdup_printf("<%s%s>", target.uri,
						strstr(target.uri, ";lr") ? "" : ";lr");
		target = (struct sip_target){device->impu, NULL, route, route ? NULL : target.hop};
	}
	sip_target_clear(&device->target);
	sip_target_copy(&device->target, &target);
	device->source = request->source;
	device->trusted = request->trusted;
	device->private_hop = auth_hop_is_private(request);
	binding->third_party = claim->third_party;
}

/*
 * Finds the binding for an authorised request, or makes one and sets `fresh`. Returns NULL once it
 * has refused the request.
 */
static struct binding *bind_device(struct sip_message *request, const struct claim *claim,
				   struct binding *binding, bool *fresh)
{
	const struct user *user = authorise(claim, request, binding);

	*fresh = user && (!binding || binding->device.user != user);
	if (!user || (*fresh && !make_room(user))) {
		sip_refuse(request, user ? 486 : 403, user ? 164 : 101);
		return NULL;
	}
	if (binding && *fresh)
		binding_drop(binding); /* the radio has changed hands */
	if (*fresh) {
		binding = binding_new(user, claim->impu,
				      claim->address ?: claim->client_id ?: claim->impu);
		set_target(binding, claim, request);
	}
	binding_name(binding, claim->client_id);
	return binding;
}

static void settle(struct binding *binding, const struct claim *claim,
		   const struct sip_message *request, bool fresh)
{
	if (fresh)
		binding_added(binding);
	if (fresh && (request->mcptt_contact || request->body->inner_register || claim->token))
		location_configure(binding);
	service_locate(&binding->device, claim->access_network, request->body->location);
	if (!fresh) {
		TELL_OBSERVERS(device_heard, &binding->device);
	}
}

/* Says whether the user is on other devices too, to a client that asked in MCPTT's own terms. */
static const struct body *authorisation_body(const struct binding *binding,
					     const struct claim *claim)
{
	static const struct body_info info = {.multiple_devices = BODY_TRUE};
	static const struct body body = {.info = &info};

	return claim->token && service_devices(binding->device.user->id)->next ? &body : NULL;
}

static char *list_contacts(const char *impu)
{
	GString *list = g_string_new(NULL);
	uint64_t now = clock_wall_ms();

	for (const struct binding *one = bindings_on(impu); one; one = one->next_on_impu)
		if (one->registered && !one->third_party)
			g_string_append_printf(list, "%s<%s>;expires=%" G_GUINT64_FORMAT,
					       list->len ? ", " : "", one->device.target.uri,
					       (MAX(one->expires_ms, now) - now + MS_PER_SECOND -
						1) / MS_PER_SECOND);
	return g_string_free(list, !list->len);
}

static uint32_t expires_of(const struct sip_message *request, uint32_t otherwise)
{
	return request->has_expires ? request->expires : otherwise;
}

static bool accept_register(struct sip_message *request, const struct claim *claim,
			    const struct body *body)
{
	g_autofree char *contacts = claim->third_party ? NULL : list_contacts(claim->impu);
	g_autofree char *expires = g_strdup_printf("%u", expires_of(request, DEFAULT_EXPIRES));

	sip_respond(request, 200,
		    &(struct sip_content){
			    .fields = SIP_FIELDS({"Contact", contacts}, {"Expires", expires}),
			    .body = body,
		    });
	return true;
}

/* With nothing to tell devices apart, all of the identity's go, as for "Contact: *". */
static bool log_off(struct sip_message *request, const struct claim *claim)
{
	struct binding *binding = find_registered(claim);

	if (!claim->address && !claim->client_id) {
		while ((binding = bindings_on(claim->impu)))
			binding_drop(binding);
	} else if (binding) {
		binding_drop(binding);
	}
	return accept_register(request, claim, NULL);
}

static bool log_on(struct sip_message *request, const struct claim *claim)
{
	struct binding *binding = find_registered(claim);
	bool fresh;

	/* The client has yet to publish its token, and a refusal could end its registration. */
	if (claim->third_party && !claim->token && !authorise(claim, request, binding))
		return accept_register(request, claim, NULL);
	binding = bind_device(request, claim, binding, &fresh);
	if (!binding)
		return true;
	if (claim->address) {
		g_free(binding->address);
		binding->address = g_strdup(claim->address);
	}
	set_target(binding, claim, request);
	binding->registered = true;
	binding_expire_in(binding, expires_of(request, DEFAULT_EXPIRES));
	settle(binding, claim, request, fresh);
	return accept_register(request, claim, authorisation_body(binding, claim));
}

static void read_third_party(struct claim *claim, const struct sip_message *request)
{
	const struct body_register *inner = request->body->inner_register;

	claim->third_party = request->trusted && (inner || g_strcmp0(request->from, request->to));
	if (!claim->third_party)
		return;
	claim->address = inner ? inner->instance ?: inner->contact : NULL;
	if (!g_strcmp0(claim->address, "*"))
		claim->address = NULL;
	if (inner && inner->access_network)
		claim->access_network = inner->access_network;
}

static bool names_self(const struct sip_message *request)
{
	const struct user *user = directory_user(service_directory(), request->identity);

	return user && user == directory_user(service_directory(), request->to);
}

static bool on_register(struct sip_message *request)
{
	const struct body *body = request->body;
	struct claim claim = {0};

	if (!read_claim(&claim, request, request->trusted ? request->to : request->identity))
		return sip_refuse(request, 400, 0);
	read_third_party(&claim, request);
	if (!is_usable(claim.address))
		return sip_refuse(request, 400, 0);
	if (request->partner || (!request->trusted && !claim.token && !names_self(request)))
		return sip_refuse(request, 403, 101);
	if (is_withdrawal(request) ||
	    (claim.third_party && body->inner_register && !body->inner_register->mcptt))
		return log_off(request, &claim);
	if (!claim.third_party && !claim.address)
		return accept_register(request, &claim, NULL); /* it only asks for the bindings */
	return log_on(request, &claim);
}

static char *format_tag(uint32_t tag, char text[TAG_SIZE])
{
	g_snprintf(text, TAG_SIZE, "e%08x", tag);
	return text;
}

struct binding *publication_find(const struct device *devices, const char *tag,
				 enum publication *kind)
{
	char text[TAG_SIZE];

	for (; devices; devices = devices->next) {
		struct binding *binding = binding_of(devices);

		for (*kind = 0; *kind < PUBLICATION_KINDS; (*kind)++)
			if (binding->tags[*kind] &&
			    !strcmp(format_tag(binding->tags[*kind], text), tag))
				return binding;
	}
	return NULL;
}

void publication_accept(struct sip_message *request, struct binding *binding, enum publication kind,
			const struct body *body)
{
	g_autofree char *expires = g_strdup_printf("%u", expires_of(request, UINT32_MAX));
	uint32_t tag = g_random_int() | 1;
	char text[TAG_SIZE];

	if (binding) {
		binding->tags[kind] = is_withdrawal(request) ? 0 : tag;
		binding_changed(binding);
	}
	sip_respond(request, 200,
		    &(struct sip_content){
			    .fields = SIP_FIELDS({"Expires", expires},
						 {"SIP-ETag", format_tag(tag, text)}),
			    .body = body,
		    });
}

/* A token with a new client ID is a new device, unless a registered one has yet to name itself. */
static struct binding *find_publisher(const struct claim *claim, const struct sip_message *request)
{
	struct binding *binding = find_named(claim) ?: binding_of(service_sender(request));

	if (binding && claim->token && claim->client_id && binding->named &&
	    strcmp(binding->device.client_id, claim->client_id) != 0)
		return NULL;
	return binding;
}

static bool publish_settings(struct sip_message *request, const struct claim *claim,
			     struct binding *binding)
{
	const struct body_settings *settings = request->body->settings;
	bool fresh;

	binding = bind_device(request, claim, binding, &fresh);
	if (!binding)
		return true;
	if (settings && settings->answer_mode != BODY_ANSWER_UNSET)
		binding->device.manual_answer = settings->answer_mode == BODY_ANSWER_MANUAL;
	if (!binding->registered)
		binding_expire_in(binding, expires_of(request, UINT32_MAX));
	settle(binding, claim, request, fresh);
	publication_accept(request, binding, PUBLICATION_SETTINGS,
			   authorisation_body(binding, claim));
	return true;
}

static bool on_settings(struct sip_message *request)
{
	const char *tag = sip_message_header(request, "SIP-If-Match", 0);
	enum publication kind = PUBLICATION_SETTINGS;
	struct claim claim = {0};

	if (!read_claim(&claim, request, request->identity) || !is_usable(claim.address))
		return sip_refuse(request, 400, 0);
	struct binding *binding = find_publisher(&claim, request);

	if (tag) {
		binding = publication_find(
			binding ? service_devices(binding->device.user->id) : NULL, tag, &kind);
		if (!binding || kind != PUBLICATION_SETTINGS)
			return sip_refuse(request, 412, 0);
	}
	if (!binding && (!claim.token || is_withdrawal(request)))
		return sip_refuse(request, 404, 141);
	if (!is_withdrawal(request))
		return publish_settings(request, &claim, binding);
	binding_drop(binding);
	publication_accept(request, NULL, kind, NULL);
	return true;
}

void register_start(void)
{
	sip_handle("REGISTER", NULL, on_register);
	sip_handle("PUBLISH", "poc-settings", on_settings);
}
