/* SPDX-License-Identifier: BSD-3-Clause */
/* floorplane-control: starts the modules, runs the loop, and stops them. */
#include "control/admin/admin.h"
#include "control/auth/auth.h"
#include "control/calls/calls.h"
#include "control/cluster/cluster.h"
#include "control/config.h"
#include "control/dispatch/dispatch.h"
#include "control/iops/iops.h"
#include "control/loop.h"
#include "control/media/media.h"
#include "control/partner/partner.h"
#include "control/recovery/recovery.h"
#include "control/report/report.h"
#include "control/service/service.h"
#include "control/sip/sip.h"
#include "control/store/store.h"
#include "lib/base/clock.h"
#include "lib/base/daemon.h"
#include "lib/base/log.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/signalfd.h>
#include <unistd.h>

#define DRAIN_POLL_MS 10
#define DRAIN_MAX_MS 10000

/* In the order of starting. SIP requests are offered to their handlers in this order too. */
static const struct module *const modules[] = {
	&sip_module, /* transactions and dialogs */
	&store_module, /* what outlasts the process */
	&media_module, /* the link to the dataplane */
	&admin_module, /* the operator's socket */
	&cluster_module, /* which node serves a request */
	&partner_module, /* other systems */
	&service_module, /* the directory, and who is on the air */
	&auth_module, /* who may speak */
	&location_module, /* cells and bearers */
	&calls_module, /* calls of every kind */
	&system_call_module, /* one call for everyone in an area */
	&merge_module, /* the calls of regrouped groups */
	&iops_module, /* radios that run their own calls, on an isolated site */
	&recovery_module, /* no promise that a restart would break */
	&records_module, /* of calls, bursts and emergencies */
	&conference_module, /* participant lists, which load after their calls */
	&metrics_module, /* for Prometheus */
	NULL,
};

static struct {
	size_t started; /* modules */
	int signals;
	struct loop_timer watchdog;
	struct loop_timer opening;
	struct barrier *loading;
	struct loop_timer draining;
	uint64_t drain_deadline_ms;
	size_t drained; /* modules */
	bool ready;
	int status;
} process;

static void reload(void)
{
	for (size_t i = 0; i < process.started; i++)
		if (modules[i]->reload != NULL)
			modules[i]->reload();
}

static void drain(void *context)
{
	while (process.drained < process.started &&
	       (modules[process.drained]->drain == NULL || modules[process.drained]->drain()))
		process.drained++;
	if (process.drained < process.started && clock_ms() < process.drain_deadline_ms)
		loop_timer_start(&process.draining, DRAIN_POLL_MS, drain, context);
	else
		loop_break();
}

/* A second signal cuts the drain short. */
static void begin_stopping(void)
{
	if (!process.ready || process.drain_deadline_ms != 0) {
		loop_break();
		return;
	}
	daemon_stopping();
	process.drain_deadline_ms = clock_ms() + DRAIN_MAX_MS;
	drain(NULL);
}

static void signalled(void *context, unsigned int events)
{
	struct signalfd_siginfo signal;

	(void)context;
	(void)events;
	if (read(process.signals, &signal, sizeof(signal)) != sizeof(signal))
		return;
	if (signal.ssi_signo == SIGHUP)
		reload();
	else
		begin_stopping();
}

/* Threads inherit the mask, so this comes before any module starts one. */
static struct loop_watch *watch_signals(void)
{
	sigset_t set;

	sigemptyset(&set);
	sigaddset(&set, SIGHUP);
	sigaddset(&set, SIGINT);
	sigaddset(&set, SIGTERM);
	sigprocmask(SIG_BLOCK, &set, NULL);
	process.signals = signalfd(-1, &set, SFD_NONBLOCK | SFD_CLOEXEC);
	if (process.signals >= 0)
		return loop_watch_add(process.signals, LOOP_READ, signalled, NULL);
	log_error("cannot watch for signals: %s", strerror(errno));
	return NULL;
}

static void feed_watchdog(void *context)
{
	daemon_alive();
	if (daemon_watchdog_ms() > 0)
		loop_timer_start(&process.watchdog, daemon_watchdog_ms(), feed_watchdog, context);
}

static void link_changed(void *context, bool up)
{
	(void)context;
	if (!up || process.ready)
		return;
	process.ready = true;
	log_info("ready as %s", sip_service_identity());
	daemon_ready();
}

/* Requests are taken only now, so that one in a saved dialog finds it. */
static void loaded(void *context, int error)
{
	static struct media_observer observer = {.link_changed = link_changed};

	(void)context;
	process.loading = NULL;
	if (error < 0 || sip_listen() < 0) {
		process.status = EXIT_FAILURE;
		loop_break();
		return;
	}
	media_observe(&observer);
	media_connect();
}

static void load(void *context)
{
	process.loading = barrier_new(loaded, context);
	store_load(process.loading);
	barrier_arm(process.loading);
}

static bool start_modules(void)
{
	for (; modules[process.started] != NULL; process.started++)
		if (modules[process.started]->start != NULL &&
		    modules[process.started]->start() < 0)
			return false;
	return true;
}

static void stop_modules(void)
{
	while (process.started-- > 0)
		if (modules[process.started]->stop != NULL)
			modules[process.started]->stop();
}

static void serve(void)
{
	loop_timer_start(&process.opening, 0, load, NULL);
	feed_watchdog(NULL);
	loop_run();
	loop_timer_stop(&process.draining);
	loop_timer_stop(&process.opening);
	loop_timer_stop(&process.watchdog);
	barrier_cancel(process.loading);
	store_finish();
}

static int run(void)
{
	if (loop_open() < 0) {
		log_error("cannot make the event loop: %s", strerror(errno));
		return EXIT_FAILURE;
	}

	struct loop_watch *signals = watch_signals();

	if (signals != NULL && start_modules())
		serve();
	else
		process.status = EXIT_FAILURE;
	stop_modules();
	loop_watch_remove(signals);
	loop_close();
	return process.status;
}

static int check(const char *path)
{
	for (const struct module *const *module = modules; *module != NULL; module++)
		if ((*module)->validate != NULL && (*module)->validate() < 0)
			return EXIT_FAILURE;
	printf("%s is valid\n", path);
	return EXIT_SUCCESS;
}

int main(int argc, char **argv)
{
	struct daemon_options options = {
		.name = "floorplane-control",
		.summary = "Serves MCPTT over SIP, and drives floorplane-dataplane.",
		.config = "/etc/floorplane/control.yaml",
	};
	struct text_error error;

	daemon_parse_options(&options, argc, argv);

	struct conf *conf = config_load(options.config, modules, &error);

	if (conf == NULL) {
		fprintf(stderr, "%s\n", error.message);
		return EXIT_FAILURE;
	}

	int status = options.check ? check(options.config) : run();

	conf_free(conf);
	return status;
}
