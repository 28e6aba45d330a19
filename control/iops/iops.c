/* SPDX-License-Identifier: BSD-3-Clause */
/* The IOPS function's settings and sockets. */
#include "control/iops/iops.h"

#include "control/admin/admin.h"
#include "control/iops/private.h"
#include "lib/base/log.h"
#include "lib/base/prefix.h"
#include "lib/base/sockaddr.h"

#include <errno.h>
#include <unistd.h>

#define FAMILIES 2
#define READS_MAX 64 /* before the rest of the loop gets its turn */

static struct settings {
	const struct fp_endpoint *listen;
	size_t listen_count;
	const struct prefix *networks;
	size_t network_count;
	uint32_t max_expires_ms;
} settings = {.max_expires_ms = 300000};

static struct listener {
	int fd;
	struct loop_watch *watch;
} listeners[FAMILIES] = {{.fd = -1}, {.fd = -1}};

static const struct conf_field fields[] = {
	{"listen", CONF_LIST(struct settings, listen, listen_count), CONF_ENDPOINT,
	 .required = true, .max_items = FAMILIES},
	{"networks", CONF_LIST(struct settings, networks, network_count), CONF_PREFIX,
	 .required = true},
	{"max-expires", CONF_AT(struct settings, max_expires_ms), CONF_DURATION(1000, 86400000)},
	{0},
};

static int check(struct conf *conf, void *value)
{
	const struct settings *given = value;

	if (given->listen_count == FAMILIES && given->listen[0].family == given->listen[1].family)
		return conf_fail(conf, "`listen` takes one address of each family");
	return 0;
}

static bool is_enabled(void)
{
	return settings.listen_count > 0;
}

static struct listener *listener_for(const struct fp_endpoint *endpoint)
{
	return &listeners[endpoint->family == FP_IPV6];
}

/* Returns false if the message is longer than `limit`. A lost datagram is asked for again. */
static bool send_within(const struct fp_endpoint *to, json_t *message, size_t limit)
{
	char text[FP_DATAGRAM_MAX];
	size_t length = json_dumpb(message, text, sizeof(text), JSON_COMPACT);
	union sockaddr_ip address;
	socklen_t size = sockaddr_from_endpoint(&address, to);

	json_decref(message);
	if (length > limit)
		return false;
	sendto(listener_for(to)->fd, text, length, 0, &address.any, size);
	return true;
}

static json_t *refusal_of(const json_t *message, const char *reason)
{
	return json_pack("{sI ss}", "sequence",
			 json_integer_value(json_object_get(message, "sequence")), "error", reason);
}

void iops_send(const struct fp_endpoint *to, json_t *message)
{
	if (!send_within(to, json_incref(message), FP_DATAGRAM_MAX))
		send_within(to, refusal_of(message, "the status does not fit a datagram"),
			    FP_DATAGRAM_MAX);
	json_decref(message);
}

static void take_datagram(const char *text, size_t length, const struct fp_endpoint *source)
{
	bool served = prefixes_contain(settings.networks, settings.network_count, source);
	json_t *whole = json_loadb(text, length, JSON_REJECT_DUPLICATES, NULL);
	char address[FP_ENDPOINT_TEXT_SIZE];
	struct iops_request request;
	const char *refusal = !served ? "this network is not served"
				      : iops_request_read(&request, whole) ?: iops_site_take(&request, source);

	if (refusal) {
		log_warning("refused an IOPS request from %s: %s",
			    fp_endpoint_format(source, address), refusal);
		/* A stranger gets no more than it sent, and nothing that reads as a refusal is
		 * answered. */
		if (!json_object_get(whole, "error"))
			send_within(source, refusal_of(whole, refusal),
				    served ? FP_DATAGRAM_MAX : length);
	}
	json_decref(whole);
}

static void on_readable(void *context, unsigned int events G_GNUC_UNUSED)
{
	const struct listener *listener = context;
	char text[FP_DATAGRAM_MAX];

	for (int i = 0; i < READS_MAX; i++) {
		union sockaddr_ip address = {0};
		socklen_t size = sizeof(address);
		ssize_t length = recvfrom(listener->fd, text, sizeof(text), 0, &address.any, &size);
		struct fp_endpoint source = sockaddr_to_endpoint(&address.any);

		if (length < 0)
			return;
		take_datagram(text, length, &source);
	}
}

static int listen_at(const struct fp_endpoint *endpoint)
{
	union sockaddr_ip address;
	socklen_t size = sockaddr_from_endpoint(&address, endpoint);
	int fd = socket(address.any.sa_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	char text[FP_ENDPOINT_TEXT_SIZE];
	int on = 1;

	listener_for(endpoint)->fd = fd;
	if (fd >= 0 && endpoint->family == FP_IPV6)
		setsockopt(fd, IPPROTO_IPV6, IPV6_V6ONLY, &on, sizeof(on));
	if (fd >= 0 && bind(fd, &address.any, size) == 0)
		return 0;
	log_error("cannot listen for IOPS on %s: %s", fp_endpoint_format(endpoint, text),
		  strerror(errno));
	return -EADDRNOTAVAIL;
}

static void review_all(void *context G_GNUC_UNUSED)
{
	iops_site_review_all();
}

/* Requests are read only from the first link on, by when the store has been loaded. */
static void on_link_changed(void *context G_GNUC_UNUSED, bool up)
{
	if (!up)
		return;
	for (struct listener *each = listeners; each < listeners + FAMILIES; each++)
		if (each->fd >= 0 && !each->watch)
			each->watch = loop_watch_add(each->fd, LOOP_READ, on_readable, each);
	iops_site_review_all();
}

static void on_regrouped(void *context, const struct group *group G_GNUC_UNUSED, bool made)
{
	if (!made)
		review_all(context);
}

static void list_radios(struct admin_request *request)
{
	if (is_enabled())
		admin_reply(request, iops_site_describe());
	else
		admin_fail(request, "the configuration has no `iops` section");
}

static int start(void)
{
	static struct media_observer link = {.link_changed = on_link_changed,
					     .bearers_changed = review_all};
	static const struct service_observer service = {.regrouped = on_regrouped,
							.directory_changed = review_all};

	admin_register("iops", list_radios);
	if (!is_enabled())
		return 0;
	for (size_t i = 0; i < settings.listen_count; i++)
		if (listen_at(&settings.listen[i]) < 0)
			return -EADDRNOTAVAIL;
	iops_site_open(settings.max_expires_ms);
	media_observe(&link);
	service_observe(&service, NULL);
	return 0;
}

static void stop(void)
{
	iops_site_close();
	for (struct listener *each = listeners; each < listeners + FAMILIES; each++) {
		loop_watch_remove(each->watch);
		if (each->fd >= 0)
			close(each->fd);
	}
}

const struct module iops_module = {
	MODULE_SECTION("iops", fields, settings),
	.check = check,
	.start = start,
	.stop = stop,
};
