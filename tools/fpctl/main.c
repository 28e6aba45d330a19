/* SPDX-License-Identifier: BSD-3-Clause */

/* fpctl, the operator's tool: finds the command and reads its options. */
#include <errno.h>
#include <getopt.h>
#include <glib.h>
#include <stdlib.h>
#include <string.h>

#include "lib/base/text.h"
#include "tools/fpctl/ctl.h"

#define EXIT_USAGE 2
#define HELP_COLUMN 32
#define DEFAULT_CONTROL_SOCKET "/run/floorplane/control.sock"

enum {
	JSON,
	SOCKET,
	CONTROL_SOCKET,
	HELP,
	VERSION,
	GLOBAL_OPTIONS
};

static const struct ctl_option global_options[GLOBAL_OPTIONS] = {
	[JSON] = {"json", NULL, "print JSON instead of tables"},
	[SOCKET] = {"socket", "PATH", "the dataplane's; default $FLOORPLANE_SOCKET"},
	[CONTROL_SOCKET] = {"control-socket", "PATH", "default $FLOORPLANE_CONTROL_SOCKET"},
	[HELP] = {"help", NULL, "show the commands, or the options of one"},
	[VERSION] = {"version", NULL, "show the version"},
};

static void print_entry(const char *prefix, const char *name, const char *value, const char *help)
{
	int width = printf("  %s%s %s", prefix, name, value ?: "");

	printf("%*s %s\n", MAX(HELP_COLUMN - width, 0), "", help);
}

static void print_options(const struct ctl_option *options, size_t limit)
{
	for (size_t i = 0; i < limit && options[i].name != NULL; i++)
		print_entry("--", options[i].name, options[i].value, options[i].help);
}

static void print_help(const struct ctl_command *command)
{
	if (command != NULL) {
		printf("Usage: fpctl %s [OPTION]... %s\n\n%c%s.\n\nOptions:\n", command->name,
		       command->arguments ?: "", g_ascii_toupper(command->summary[0]),
		       command->summary + 1);
		print_options(command->options, CTL_OPTIONS_MAX);
	} else {
		printf("Usage: fpctl [OPTION]... COMMAND\n\n"
		       "Inspects and operates floorplane. A CALL is an ID or a group's URI, and a USER\n"
		       "is an MCPTT ID.\n\nCommands:\n");
		for (const struct ctl_command *const *each = ctl_commands; *each != NULL; each++)
			print_entry("", (*each)->name, (*each)->arguments, (*each)->summary);
		printf("\nOptions:\n");
	}
	print_options(global_options, GLOBAL_OPTIONS);
}

static void print_error(const struct ctl *ctl)
{
	char escaped[sizeof(ctl->error)];

	fprintf(stderr, "fpctl: %s\n", text_escape(escaped, sizeof(escaped), ctl->error));
}

static _Noreturn void exit_with_usage(const struct ctl *ctl)
{
	if (ctl->error[0] != '\0')
		print_error(ctl);
	fprintf(stderr, "Try \"fpctl %s%s--help\".\n", ctl->command ? ctl->command->name : "",
		ctl->command ? " " : "");
	exit(EXIT_USAGE);
}

static struct option long_option(const struct ctl_option *option, int index)
{
	return (struct option){option->name, option->value ? required_argument : no_argument, NULL,
			       index};
}

/* Before the command is known, it stops at the first word. */
static void read_options(struct ctl *ctl, const char *globals[], int argc, char **argv)
{
	struct option options[GLOBAL_OPTIONS + CTL_OPTIONS_MAX + 1] = {0};
	int index;

	for (index = 0; index < GLOBAL_OPTIONS; index++)
		options[index] = long_option(&global_options[index], index);
	for (int own = 0; ctl->command != NULL && own < CTL_OPTIONS_MAX; own++, index++)
		options[index] = long_option(&ctl->command->options[own], index);

	optind = 0;
	while ((index = getopt_long(argc, argv, ctl->command ? "h" : "+h", options, NULL)) >= 0) {
		if (index == '?')
			exit_with_usage(ctl);
		else if (index == 'h')
			globals[HELP] = "";
		else if (index < GLOBAL_OPTIONS)
			globals[index] = optarg ?: "";
		else
			ctl->values[index - GLOBAL_OPTIONS] = optarg ?: "";
	}
}

/* How many of `words` spell the command's name, or 0. */
static int match_name(const struct ctl_command *command, char *const words[])
{
	g_auto(GStrv) name = g_strsplit(command->name, " ", 0);
	int count = 0;

	for (; name[count] != NULL; count++)
		if (g_strcmp0(name[count], words[count]) != 0)
			return 0;
	return count;
}

static int find_command(struct ctl *ctl, char *const words[])
{
	int longest = 0;

	for (const struct ctl_command *const *each = ctl_commands; *each != NULL; each++) {
		int count = match_name(*each, words);

		if (count > longest) {
			longest = count;
			ctl->command = *each;
		}
	}
	return longest;
}

static _Noreturn void refuse_command(struct ctl *ctl, const char *word)
{
	g_autofree char *prefix = g_strconcat(word, " ", NULL);
	g_autoptr(GString) choices = g_string_new(NULL);

	for (const struct ctl_command *const *each = ctl_commands; *each != NULL; each++)
		if (g_str_has_prefix((*each)->name, prefix))
			g_string_append_printf(choices, ", %s", (*each)->name + strlen(prefix));
	if (choices->len > 0)
		ctl_fail(ctl, "\"%s\" must be followed by one of: %s", word, choices->str + 2);
	else
		ctl_fail(ctl, "there is no command \"%s\"", word);
	exit_with_usage(ctl);
}

static void check_arguments(struct ctl *ctl, int given)
{
	const char *usage = ctl->command->arguments ?: "";
	g_auto(GStrv) names = g_strsplit(usage, " ", 0);
	int most = (int)g_strv_length(names), least = 0;

	while (least < most && names[least][0] != '[')
		least++;
	if (given < least || given > most) {
		ctl_fail(ctl, "\"%s\" takes %s", ctl->command->name, most ? usage : "no arguments");
		exit_with_usage(ctl);
	}
}

static const char *socket_path(const char *given, const char *variable, const char *fallback)
{
	const char *path = given ?: getenv(variable);

	return path != NULL && path[0] != '\0' ? path : fallback;
}

static int run(struct ctl *ctl, const char *globals[], char *const arguments[])
{
	int status;

	ctl->json = globals[JSON] != NULL;
	ctl->socket = socket_path(globals[SOCKET], "FLOORPLANE_SOCKET", FP_DEFAULT_SOCKET);
	ctl->control_socket = socket_path(globals[CONTROL_SOCKET], "FLOORPLANE_CONTROL_SOCKET",
					  DEFAULT_CONTROL_SOCKET);
	status = ctl->command->run(ctl, arguments);
	fp_close(ctl->client);
	if ((fflush(stdout) != 0 || ferror(stdout)) && status == 0)
		status = ctl_fail(ctl, "cannot write the output: %s", strerror(errno));
	if (status < 0)
		print_error(ctl);
	return status == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}

int main(int argc, char **argv)
{
	const char *globals[GLOBAL_OPTIONS] = {0};
	struct ctl ctl = {0};
	int skipped;

	argv[0] = program_invocation_short_name;
	read_options(&ctl, globals, argc, argv);
	skipped = optind - 1 + find_command(&ctl, argv + optind);
	if (ctl.command != NULL) {
		argc -= skipped;
		argv += skipped;
		argv[0] = program_invocation_short_name;
		read_options(&ctl, globals, argc, argv);
	} else if (optind < argc && strcmp(argv[optind], "help") != 0) {
		refuse_command(&ctl, argv[optind]);
	}

	if (globals[VERSION] != NULL) {
		printf("fpctl %s\n", FLOORPLANE_VERSION);
	} else if (globals[HELP] != NULL || ctl.command == NULL) {
		print_help(ctl.command);
	} else {
		check_arguments(&ctl, argc - optind);
		return run(&ctl, globals, argv + optind);
	}
	return EXIT_SUCCESS;
}
