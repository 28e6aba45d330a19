/* SPDX-License-Identifier: BSD-3-Clause */
/* fpradio: a software MCPTT radio, and a load generator made of thousands of them. */
#include <errno.h>
#include <inttypes.h>
#include <signal.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "tools/fpradio/audio/clip.h"
#include "tools/fpradio/console.h"
#include "tools/fpradio/loop.h"
#include "tools/fpradio/memory.h"
#include "tools/fpradio/radio.h"
#include "tools/fpradio/script/script.h"
#include "tools/fpradio/udp.h"

#define EXIT_USAGE 2
#define PROGRESS_MS 1000
#define STEP_MS 1000

static const char usage[] =
	"Usage: fpradio [OPTION]... [SCRIPT]\n"
	"A software MCPTT radio. It runs SCRIPT, or the commands on standard input; on a\n"
	"terminal, the space bar starts and stops talking.\n"
	"\n"
	"  --user NAME     switch on one radio, which commands then need not name\n"
	"  --join GROUP    and join that chat group\n"
	"  --KEY VALUE     an option for every radio that has it, such as --record a.wav\n"
	"  --json          print events as JSON lines\n"
	"  --load          for thousands of radios: show progress and totals, not events\n"
	"  --keep-going    go on after a command fails\n"
	"  --check         check SCRIPT and exit\n"
	"  --help, --version\n"
	"\n"
	"A line is  [RADIOS:] COMMAND [ARGUMENT]... [KEY=VALUE]... [&]\n"
	"RADIOS is a list like dispatch,unit{1..20}, or * for all. A command waits for its\n"
	"outcome, unless & ends the line.\n\n";

struct options {
	const char *script;
	const char *user;
	const char *group;
	bool json;
	bool load;
	bool keep_going;
	bool check;
	struct line defaults;
};

static struct options options;
static struct timer progress_timer;
static struct watch signal_watch;
static int signal_fd;
static bool interrupted;

_Noreturn static void refuse(const char *what, const char *argument)
{
	char escaped[256];

	fprintf(stderr, "fpradio: %s%s; see --help\n", what,
		text_escape(escaped, sizeof(escaped), argument));
	exit(EXIT_USAGE);
}

static bool is_radio_option(const char *key)
{
	for (const struct radio_mode *const *mode = radio_modes; *mode; mode++)
		if (radio_mode_has_option(*mode, key))
			return true;
	return false;
}

static bool read_switch(const char *name)
{
	if (strcmp(name, "help") == 0) {
		fputs(usage, stdout);
		script_print_commands(stdout);
		exit(EXIT_SUCCESS);
	} else if (strcmp(name, "version") == 0) {
		puts("fpradio " FLOORPLANE_VERSION);
		exit(EXIT_SUCCESS);
	} else if (strcmp(name, "json") == 0) {
		options.json = true;
	} else if (strcmp(name, "load") == 0) {
		options.load = true;
	} else if (strcmp(name, "keep-going") == 0) {
		options.keep_going = true;
	} else if (strcmp(name, "check") == 0) {
		options.check = true;
	} else {
		return false;
	}
	return true;
}

static void read_setting(const char *key, const char *value)
{
	if (strcmp(key, "join") != 0 && !is_radio_option(key))
		refuse("there is no option --", key);
	if (!value)
		refuse("a value must follow --", key);
	if (strcmp(key, "user") == 0)
		options.user = value;
	else if (strcmp(key, "join") == 0)
		options.group = value;
	else
		line_default(&options.defaults, key, value);
}

/* The modes define most of the options, which is why getopt_long() has no table to work from. */
static void read_options(char **arguments)
{
	while (*arguments) {
		char *value = *arguments++;

		if (strncmp(value, "--", 2) != 0) {
			if (options.script || (value[0] == '-' && value[1]))
				refuse("unexpected argument ", value);
			options.script = value;
		} else if (!read_switch(value + 2)) {
			const char *key = strsep(&value, "=") + 2;

			read_setting(key, value || !*arguments ? value : *arguments++);
		}
	}
	if (options.script && strcmp(options.script, "-") == 0)
		options.script = NULL;
	if (options.group && !options.user)
		refuse("--join needs --user", "");
	if (options.load)
		line_default(&options.defaults, "ports", "one");
}

static void queue_first_radio(void)
{
	char text[LINE_SIZE];
	const char *colon = strchr(options.user, ':');
	const char *name = colon ? colon + 1 : options.user;

	snprintf(text, sizeof(text), "radio \"%.*s\" user=\"%s\"", (int)strcspn(name, "@;"), name,
		 options.user);
	script_add("--user", 0, text);
	if (options.group) {
		snprintf(text, sizeof(text), "join \"%s\"", options.group);
		script_add("--join", 0, text);
	}
}

static void on_signal(void *unused)
{
	struct signalfd_siginfo signal;

	(void)unused;
	if (read(signal_fd, &signal, sizeof(signal)) != sizeof(signal))
		return;
	if (signal.ssi_signo == SIGCONT) {
		console_resume();
	} else {
		interrupted = true;
		script_quit();
	}
}

static int watch_signals(void)
{
	sigset_t signals;

	signal(SIGPIPE, SIG_IGN);
	sigemptyset(&signals);
	sigaddset(&signals, SIGINT);
	sigaddset(&signals, SIGTERM);
	sigaddset(&signals, SIGHUP);
	sigaddset(&signals, SIGCONT);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	signal_fd = signalfd(-1, &signals, SFD_CLOEXEC | SFD_NONBLOCK);
	return signal_fd < 0 ? -errno : watch_start(&signal_watch, signal_fd, on_signal, NULL);
}

static void allow_many_sockets(void)
{
	struct rlimit limit;

	if (getrlimit(RLIMIT_NOFILE, &limit) == 0) {
		limit.rlim_cur = limit.rlim_max;
		setrlimit(RLIMIT_NOFILE, &limit);
	}
}

static void report_totals(const char *event, const char *activity)
{
	report(NULL, event,
	       FIELDS(TEXT("activity", activity), NUMBER("radios", radio_count()),
		      NUMBER("sent", totals.sent), NUMBER("heard", totals.heard),
		      NUMBER("lost", totals.lost), NUMBER("duplicates", totals.duplicates),
		      NUMBER("rejected", totals.rejected), NUMBER("refusals", totals.refusals)),
	       "%-20s %zu radios; voice packets: %" PRIu64 " sent, %" PRIu64 " heard, %" PRIu64
	       " lost; %" PRIu64 " refusals",
	       activity, radio_count(), totals.sent, totals.heard, totals.lost, totals.refusals);
}

static void on_progress(void *unused)
{
	char activity[64];

	report_totals("progress", script_progress(activity, sizeof(activity)));
	timer_start(&progress_timer, PROGRESS_MS, on_progress, unused);
}

static void run(void)
{
	if (options.load)
		timer_start(&progress_timer, PROGRESS_MS, on_progress, NULL);
	for (script_advance(); !script_finished(); script_advance()) {
		console_refresh();

		bool ended = script_idle() && (options.script || console_ended());

		if (!report_flush() || ended)
			script_quit();
		loop_step(ended ? 0 : STEP_MS);
	}
	timer_stop(&progress_timer);
	if (options.load)
		report_totals("totals", "in all");
}

static int prepare(void)
{
	bool keyboard = !options.script && isatty(STDIN_FILENO);
	struct text_error error;

	script_open(&(struct script_settings){&options.defaults, options.keep_going || keyboard,
					      options.load});
	if (options.user)
		queue_first_radio();
	if (!options.script && (options.check || console_open() < 0))
		options.script = "/dev/stdin";
	if (options.script && script_add_file(options.script, &error) < 0) {
		fprintf(stderr, "%s\n", error.message);
		return -EINVAL;
	}
	return 0;
}

int main(int argc, char **argv)
{
	int status = EXIT_SUCCESS;

	(void)argc;
	read_options(argv + 1);
	allow_many_sockets();
	report_open(options.json, options.load);
	if (loop_open() < 0 || watch_signals() < 0) {
		perror("fpradio: cannot start the event loop");
		return EXIT_FAILURE;
	}
	if (prepare() < 0)
		status = EXIT_USAGE;
	else if (!options.check)
		run();
	console_close();
	script_close();
	if (!radios_destroy() || script_failed() || (interrupted && options.script))
		status = EXIT_FAILURE;
	report_flush();
	clips_free();
	udp_finish();
	watch_stop(&signal_watch);
	loop_close();
	return status;
}
