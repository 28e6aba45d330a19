/* SPDX-License-Identifier: BSD-3-Clause */
/* Runs commands one after another, each on one radio or on thousands. */
#include "tools/fpradio/script/script.h"

#include <errno.h>
#include <sys/param.h>
#include <sys/queue.h>

#include "lib/base/clock.h"
#include "tools/fpradio/loop.h"
#include "tools/fpradio/memory.h"
#include "tools/fpradio/script/names.h"
#include "tools/fpradio/script/work.h"
#include "tools/fpradio/sip/agent.h"

#define FILE_MAX (64 << 20)
#define WAIT_MS 10000
#define SIGN_OFF_MS 2000 /* without an answer from anybody */
#define REQUESTS_MAX 32 /* unanswered, before a command goes on to its next radio */

enum {
	DONE,
	BLOCKED
};

struct queued {
	STAILQ_ENTRY(queued) link;
	const char *source;
	unsigned int number;
	char text[];
};

/* A command of the script's own. These return DONE, BLOCKED or line_fail(). */
struct builtin {
	struct command help;
	int (*start)(struct line *line);
	int (*each)(const char *name, struct line *line); /* called again while BLOCKED */
	bool pauses; /* until the timer has run out */
};

static struct script_settings settings;
static STAILQ_HEAD(, queued) queue = STAILQ_HEAD_INITIALIZER(queue);
static bool quitting;
static bool failed;

static struct {
	struct queued *queued; /* NULL between commands */
	const struct builtin *builtin;
	struct names targets;
	size_t next;
	work_id work;
	struct timer timer;
	uint64_t start_ns;
	uint64_t first_ns; /* of the events that `wait` took */
	uint64_t last_ns;
} running;

static struct line running_line;

/* Running out is all that the timer does: script_advance() comes after every step. */
static void wake(void *unused)
{
	(void)unused;
}

static int start_timer(struct line *line, const char *duration, uint32_t ms)
{
	if (line_duration(line, duration, &ms) < 0)
		return -EINVAL;
	timer_start(&running.timer, ms, wake, NULL);
	return DONE;
}

static int address_radios(struct line *line)
{
	if (line->radios && strcmp(line->radios, "*") != 0) {
		if (names_expand(&running.targets, line, line->radios) < 0)
			return -EINVAL;
		for (size_t i = 0; i < running.targets.count; i++)
			if (!radio_find(running.targets.items[i]))
				return line_fail(line, "there is no radio %s",
						 running.targets.items[i]);
		return DONE;
	}
	if (radio_count() == 0)
		return line_fail(line, "there is no radio yet: give --user, or a `radio` line");
	if (!line->radios && radio_count() > 1)
		return line_fail(line, "say which radio, as in \"%s: %s\"", radio_at(0)->name,
				 line->verb);
	for (size_t i = 0; i < radio_count(); i++)
		names_add(&running.targets, radio_at(i)->name);
	return DONE;
}

static int start_radio(struct line *line)
{
	return names_expand(&running.targets, line, line->arguments[0]);
}

static int start_sleep(struct line *line)
{
	return start_timer(line, line->arguments[0], 0);
}

static int start_wait(struct line *line)
{
	if (start_timer(line, line_option(line, "timeout"), WAIT_MS) < 0)
		return -EINVAL;
	return address_radios(line);
}

static int each_wait(const char *name, struct line *line)
{
	uint64_t time_ns = journal_take(radio_find(name), line->arguments[0], line);

	if (!time_ns && timer_running(&running.timer))
		return BLOCKED;
	if (!time_ns)
		return line_fail(line, "%s waited in vain for %s", name, line->arguments[0]);
	running.first_ns = running.first_ns ? MIN(running.first_ns, time_ns) : time_ns;
	running.last_ns = MAX(running.last_ns, time_ns);
	return DONE;
}

static int each_forget(const char *name, struct line *line)
{
	(void)line;
	journal_clear(&radio_find(name)->journal);
	return DONE;
}

static int start_note(struct line *line)
{
	char text[LINE_SIZE] = "";
	char *end = text;

	for (size_t i = 0; i < line->argument_count; i++)
		end = stpcpy(stpcpy(end, i ? " " : ""), line->arguments[i]);
	report(NULL, "note", NO_FIELDS, "%s", text);
	return DONE;
}

static int start_help(struct line *line)
{
	(void)line;
	report_status(NULL);
	report_flush();
	script_print_commands(stderr);
	return DONE;
}

static void drop_queue(void)
{
	while (!STAILQ_EMPTY(&queue)) {
		struct queued *queued = STAILQ_FIRST(&queue);

		STAILQ_REMOVE_HEAD(&queue, link);
		free(queued);
	}
}

static int start_quit(struct line *line)
{
	quitting = true;
	drop_queue();
	for (size_t i = 0; i < radio_count(); i++)
		names_add(&running.targets, radio_at(i)->name);
	return start_timer(line, NULL, SIGN_OFF_MS);
}

static int each_quit(const char *name, struct line *line)
{
	struct radio *radio = radio_find(name);

	if (radio->mode->sign_off)
		radio->mode->sign_off(radio);
	return start_timer(line, NULL, SIGN_OFF_MS);
}

static int each_command(const char *name, struct line *line)
{
	struct radio *radio = radio_find(name);
	const struct command *command = radio_mode_command(radio->mode, line->verb);

	if (!command)
		return line_fail(line, "%s is %s, and has no command %s", name, radio->mode->name,
				 line->verb);
	if (line_check(line, command->synopsis) < 0)
		return -EINVAL;
	return command->run(radio, line);
}

static const struct builtin builtins[] = {
	{{"radio", "NAME [KEY=VALUE...]", "switch on a radio, or many: unit{1..500}", NULL},
	 .start = start_radio,
	 .each = radio_create},
	{{"wait", "EVENT [KEY=VALUE...] [timeout=10s]", "wait for an event with those fields",
	  NULL},
	 .start = start_wait,
	 .each = each_wait},
	{{"forget", "", "drop the events so far, so that `wait` sees only new ones", NULL},
	 .start = address_radios,
	 .each = each_forget},
	{{"sleep", "DURATION", "let time pass", NULL}, .start = start_sleep, .pauses = true},
	{{"note", "TEXT...", "put a line in the output", NULL}, .start = start_note},
	{{"help", "", "list the commands", NULL}, .start = start_help},
	{{"quit", "", "leave all calls, sign off and exit", NULL},
	 .start = start_quit,
	 .each = each_quit},
	{.start = address_radios, .each = each_command}, /* any other verb is a radio's */
};

static const struct builtin *find_builtin(const char *verb)
{
	const struct builtin *builtin = builtins;

	while (builtin->help.verb && strcasecmp(builtin->help.verb, verb) != 0)
		builtin++;
	return builtin;
}

/* The radios may be of several modes, so each takes only the defaults that its own has. */
static int check_radio(struct line *line)
{
	const struct line *defaults = settings.defaults;

	if (defaults && line_option(defaults, "mode"))
		line_default(line, "mode", line_option(defaults, "mode"));

	const struct radio_mode *mode = radio_mode_of(line);

	if (!mode)
		return -EINVAL;
	for (size_t i = 0; defaults && i < defaults->option_count; i++)
		if (radio_mode_has_option(mode, defaults->options[i].key))
			line_default(line, defaults->options[i].key, defaults->options[i].value);
	return line_check(line, mode->synopsis);
}

/* Which radios it is for may not be known yet, so a command need only suit one mode. */
static int check_command(const struct line *original, const char *text, char *error)
{
	static struct line trial;
	bool known = false;

	snprintf(error, sizeof(trial.error), "there is no command \"%s\"; see --help",
		 original->verb);
	for (const struct radio_mode *const *mode = radio_modes; *mode; mode++) {
		const struct command *command = radio_mode_command(*mode, original->verb);

		if (!command)
			continue;
		if (line_parse(&trial, text) == 0 && line_check(&trial, command->synopsis) == 0)
			return 0;
		/* The complaint is that of the default mode, if that has the command. */
		if (!known)
			memcpy(error, trial.error, sizeof(trial.error));
		known = true;
	}
	return -EINVAL;
}

static int parse(struct line *line, const char *text)
{
	if (line_parse(line, text) < 0)
		return -EINVAL;
	if (!line->verb)
		return 0;

	const struct builtin *builtin = find_builtin(line->verb);

	if (builtin->start == start_radio)
		return check_radio(line);
	if (builtin->help.verb)
		return line_check(line, builtin->help.synopsis);
	return check_command(line, text, line->error);
}

void script_open(const struct script_settings *given)
{
	settings = *given;
}

void script_add(const char *source, unsigned int number, const char *text)
{
	size_t size = strlen(text) + 1;

	if (quitting)
		return;

	struct queued *queued = allocate(sizeof(*queued) + size);

	queued->source = source;
	queued->number = number;
	memcpy(queued->text, text, size);
	STAILQ_INSERT_TAIL(&queue, queued, link);
}

int script_add_file(const char *path, struct text_error *error)
{
	static struct line line;
	struct text text;
	int result = text_read(&text, path, FILE_MAX, error);

	if (result < 0)
		return result;

	char *rest = text.data;

	for (unsigned int number = 1; rest && result == 0; number++) {
		const char *one = strsep(&rest, "\n");

		if (parse(&line, one) < 0)
			result = text_fail(error, path, number, "%s", line.error);
		else if (line.verb)
			script_add(path, number, one);
	}
	text_free(&text);
	return result;
}

static void end_command(void)
{
	timer_stop(&running.timer);
	names_free(&running.targets);
	free(running.queued);
	memset(&running, 0, sizeof(running));
}

void script_close(void)
{
	end_command();
	drop_queue();
}

void script_quit(void)
{
	if (quitting)
		return;
	script_close();
	script_add("fpradio", 0, "quit");
}

static void report_failure(const struct line *line)
{
	const struct queued *queued = running.queued;
	struct text_error error;

	text_fail(&error, queued->source, queued->number, "%s", line->error);
	report(NULL, "failed", FIELDS(NUMBER("line", queued->number), TEXT("cause", line->error)),
	       "%s", error.message);
}

static void report_success(const struct line *line)
{
	uint64_t elapsed = clock_ns() - running.start_ns;
	size_t count = running.targets.count;
	bool waited = running.last_ns;
	char words[128] = "";

	if (settings.verbose && count > 1)
		snprintf(words, sizeof(words), "%s%s%s: %zu radios in %.2f s", line->verb,
			 waited ? " " : "", waited ? line->arguments[0] : "", count,
			 (double)elapsed / 1e9);
	report(NULL, "done",
	       FIELDS(NUMBER("line", running.queued->number), TEXT("command", line->verb),
		      NUMBER("radios", count), SECONDS("seconds", elapsed),
		      SECONDS(waited ? "first" : NULL, running.first_ns),
		      SECONDS("last", running.last_ns)),
	       "%s", words);
}

static int start_command(struct line *line)
{
	running.queued = STAILQ_FIRST(&queue);
	STAILQ_REMOVE_HEAD(&queue, link);
	running.start_ns = clock_ns();
	running.work = work_open();
	if (parse(line, running.queued->text) < 0)
		return -EINVAL;
	if (!line->verb)
		return DONE;
	running.builtin = find_builtin(line->verb);
	return running.builtin->start(line);
}

static int continue_command(struct line *line)
{
	if (!running.builtin || (quitting && !timer_running(&running.timer)))
		return DONE;
	while (running.next < running.targets.count) {
		if (running.next > 0 && !line->background && running.builtin->each != each_wait &&
		    requests_unanswered() >= REQUESTS_MAX)
			return BLOCKED;
		work_assign(line->background ? 0 : running.work);

		int result = running.builtin->each(running.targets.items[running.next], line);

		work_assign(0);
		if (result != DONE)
			return result;
		running.next++;
	}
	if (work_pending() || (running.builtin->pauses && timer_running(&running.timer)))
		return BLOCKED;
	if (work_failures() && !quitting)
		return line_fail(line, "%s did not succeed", line->verb);
	return DONE;
}

void script_advance(void)
{
	struct line *line = &running_line;

	while (!script_idle()) {
		int result = running.queued ? DONE : start_command(line);

		if (result == DONE)
			result = continue_command(line);
		if (result == BLOCKED)
			return;
		if (result < 0)
			report_failure(line);
		else if (line->verb)
			report_success(line);
		end_command();
		if (result < 0 && !settings.keep_going) {
			failed = true;
			script_quit();
		}
	}
}

bool script_idle(void)
{
	return !running.queued && STAILQ_EMPTY(&queue);
}

bool script_finished(void)
{
	return quitting && script_idle();
}

bool script_failed(void)
{
	return failed;
}

const char *script_progress(char *text, size_t size)
{
	if (!running.builtin)
		snprintf(text, size, "ready");
	else if (running.targets.count)
		snprintf(text, size, "%s %zu/%zu", running_line.verb, running.next,
			 running.targets.count);
	else
		snprintf(text, size, "%s", running_line.verb);
	return text;
}

/* Folds a long synopsis between its words. */
static void print_command(FILE *stream, const struct command *command)
{
	int column = fprintf(stream, "  %s", command->verb);

	for (const char *word = command->synopsis; *word; word += strspn(word, " ")) {
		int length = (int)strcspn(word, " ");

		if (column + length >= 80)
			column = fprintf(stream, "\n   ") - 1;
		column += fprintf(stream, " %.*s", length, word);
		word += length;
	}
	fprintf(stream, "\n        %s\n", command->summary);
}

static void print_mode(FILE *stream, const struct radio_mode *mode, const struct radio_mode *above)
{
	fprintf(stream, "\nCommands of a radio with mode=%s:\n", mode->name);
	print_command(stream,
		      &(struct command){"radio", mode->synopsis,
					"its options, which also work as --KEY=VALUE", NULL});
	if (above && above->commands == mode->commands) {
		fprintf(stream, "  The rest are as with mode=%s.\n", above->name);
		return;
	}
	for (const struct command *command = mode->commands; command->verb; command++)
		print_command(stream, command);
}

void script_print_commands(FILE *stream)
{
	fputs("Commands of the script:\n", stream);
	for (const struct builtin *builtin = builtins; builtin->help.verb; builtin++)
		print_command(stream, &builtin->help);
	if (radio_count() == 1) {
		print_mode(stream, radio_at(0)->mode, NULL);
		return;
	}
	for (size_t i = 0; radio_modes[i]; i++)
		print_mode(stream, radio_modes[i], i ? radio_modes[i - 1] : NULL);
}
