/* SPDX-License-Identifier: BSD-3-Clause */
/* A file of JSON lines. */
#include "control/report/journal.h"

#include "control/loop.h"
#include "lib/base/log.h"

#include <errno.h>
#include <fcntl.h>
#include <glib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

static struct {
	const char *path;
	int fd;
	GString *batch;
	size_t lines; /* in the batch */
	struct loop_timer flush;
	uint64_t lost;
} journal;

static void flush(void *context G_GNUC_UNUSED)
{
	size_t done = 0;
	ssize_t written;

	while (done < journal.batch->len && (written = write(journal.fd, journal.batch->str + done,
							     journal.batch->len - done)) > 0)
		done += (size_t)written;
	if (done < journal.batch->len) {
		log_error("lost %zu records: %s: %s", journal.lines, journal.path, strerror(errno));
		journal.lost += journal.lines;
		if (done > 0 &&
		    ftruncate(journal.fd, lseek(journal.fd, 0, SEEK_CUR) - (off_t)done) < 0)
			log_error("%s ends in half a line", journal.path);
	}
	g_string_truncate(journal.batch, 0);
	journal.lines = 0;
}

int journal_open(const char *path)
{
	/* A pipe with no reader must not stall calls. */
	int fd = open(path, O_WRONLY | O_APPEND | O_CREAT | O_NONBLOCK | O_CLOEXEC, 0640);

	if (fd < 0) {
		log_error("cannot open the records %s: %s", path, strerror(errno));
		return -errno;
	}
	journal_close();
	journal.path = path;
	journal.fd = fd;
	journal.batch = g_string_new(NULL);
	return 0;
}

void journal_close(void)
{
	if (journal.batch == NULL)
		return;
	loop_timer_stop(&journal.flush);
	flush(NULL);
	close(journal.fd);
	g_string_free(g_steal_pointer(&journal.batch), true);
}

static json_t *describe_time(uint64_t wall_ms)
{
	time_t seconds = (time_t)(wall_ms / 1000);
	char text[32];
	struct tm parts;

	strftime(text, sizeof(text), "%FT%T", gmtime_r(&seconds, &parts));
	return json_sprintf("%s.%03uZ", text, (unsigned int)(wall_ms % 1000));
}

static int append(const char *bytes, size_t size, void *batch)
{
	g_string_append_len(batch, bytes, (gssize)size);
	return 0;
}

void journal_write(uint64_t wall_ms, const char *type, json_t *record)
{
	json_t *line = json_pack("{s:o, s:s}", "time", describe_time(wall_ms), "type", type);

	json_object_update_new(line, record);
	json_dump_callback(line, append, journal.batch, JSON_COMPACT);
	json_decref(line);
	g_string_append_c(journal.batch, '\n');
	journal.lines++;
	if (!loop_timer_running(&journal.flush))
		loop_timer_start(&journal.flush, 0, flush, NULL);
}

uint64_t journal_lost(void)
{
	return journal.lost;
}
