/* SPDX-License-Identifier: BSD-3-Clause */
/* Standard input: keys from a terminal, or commands from a pipe. */
#include "tools/fpradio/console.h"

#include <errno.h>
#include <string.h>
#include <termios.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "tools/fpradio/loop.h"
#include "tools/fpradio/radio.h"
#include "tools/fpradio/script/script.h"

#define SOURCE "input"
#define KEY_END_OF_FILE 4
#define KEY_ESCAPE 27
#define KEY_DELETE 127
#define REPEAT_MS 100 /* spaces closer than this come from a key held down */

static struct {
	struct watch watch;
	bool keyboard;
	struct termios saved;
	bool typing; /* a command, on the keyboard */
	bool ended;
	uint64_t space_ms;
	unsigned int number;
	size_t length;
	char text[LINE_SIZE + 1]; /* one more than fits, so that the parser refuses a longer line */
} console;

static void append(char character)
{
	if (console.length < LINE_SIZE)
		console.text[console.length++] = character;
	console.text[console.length] = '\0';
}

static void clear(void)
{
	console.text[0] = '\0';
	console.length = 0;
	console.typing = false;
}

static void submit(void)
{
	static const char byte_order_mark[] = "\xef\xbb\xbf";
	size_t skip = strncmp(console.text, byte_order_mark, 3) == 0 ? 3 : 0;

	script_add(SOURCE, console.keyboard ? 0 : ++console.number, console.text + skip);
	clear();
}

/* At the keyboard nothing waits for its outcome, which would make the space bar wait too. */
static void submit_typed(void)
{
	if (console.length && console.text[console.length - 1] != '&') {
		append(' ');
		append('&');
	}
	submit();
}

static void edit(char key)
{
	if (key == '\n' || key == '\r')
		submit_typed();
	else if (key == KEY_ESCAPE)
		clear();
	else if ((key == KEY_DELETE || key == '\b') && console.length)
		console.text[--console.length] = '\0';
	else if ((unsigned char)key >= ' ' && key != KEY_DELETE)
		append(key);
}

/* A terminal does not say when a key comes up, so the space bar is a switch. */
static void on_space(void)
{
	uint64_t before = console.space_ms;
	char command[RADIO_NAME_SIZE + 16];

	console.space_ms = clock_ms();
	if (!radio_count() || console.space_ms - before < REPEAT_MS)
		return;
	snprintf(command, sizeof(command), "%s: %s &", radio_at(0)->name,
		 radio_at(0)->pressed ? "release" : "press");
	script_add(SOURCE, 0, command);
}

static void on_key(char key)
{
	if (console.typing)
		edit(key);
	else if (key == ' ')
		on_space();
	else if (key == ':')
		console.typing = true;
	else if (key == '?')
		script_add(SOURCE, 0, "help");
	else if (key == 'q' || key == KEY_END_OF_FILE)
		script_quit();
}

/* An arrow or a function key comes as an escape sequence. Returns its length, or 0. */
static ssize_t sequence_length(const char *keys, ssize_t count)
{
	ssize_t last = 2;

	if (count <= last || keys[0] != KEY_ESCAPE || (keys[1] != '[' && keys[1] != 'O'))
		return 0;
	while (last + 1 < count && keys[last] < '@')
		last++;
	return last + 1;
}

static void on_input(void *unused)
{
	char input[BUFSIZ];
	ssize_t count = read(STDIN_FILENO, input, sizeof(input));

	(void)unused;
	for (ssize_t i = 0; i < count; i++) {
		ssize_t sequence = console.keyboard ? sequence_length(input + i, count - i) : 0;

		if (sequence)
			i += sequence - 1;
		else if (console.keyboard)
			on_key(input[i]);
		else if (input[i] == '\n')
			submit();
		else
			append(input[i]);
	}
	if (count == 0 || (count < 0 && errno != EINTR && errno != EAGAIN)) {
		if (console.length && !console.keyboard)
			submit();
		console.ended = true;
		watch_stop(&console.watch);
	}
}

void console_resume(void)
{
	struct termios raw = console.saved;

	raw.c_lflag &= ~(ICANON | ECHO);
	raw.c_cc[VMIN] = 1;
	raw.c_cc[VTIME] = 0;
	if (console.keyboard)
		tcsetattr(STDIN_FILENO, TCSANOW, &raw);
}

int console_open(void)
{
	console.keyboard = tcgetattr(STDIN_FILENO, &console.saved) == 0;
	console_resume();
	return watch_start(&console.watch, STDIN_FILENO, on_input, NULL);
}

void console_refresh(void)
{
	char prompt[LINE_SIZE + 2];

	if (!console.keyboard)
		return;
	if (console.typing)
		snprintf(prompt, sizeof(prompt), ":%s", console.text);
	else
		snprintf(prompt, sizeof(prompt), "[space] %s   [:] command   [?] help   [q] quit ",
			 radio_count() && radio_at(0)->pressed ? "STOP TALKING" : "talk");
	report_status(prompt);
}

bool console_ended(void)
{
	return console.ended;
}

void console_close(void)
{
	watch_stop(&console.watch);
	report_status(NULL);
	if (console.keyboard)
		tcsetattr(STDIN_FILENO, TCSANOW, &console.saved);
}
