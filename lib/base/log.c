/* SPDX-License-Identifier: BSD-3-Clause */

/* Log lines on standard error, in the journal's form when systemd is listening. */
#include "lib/base/log.h"

#include <errno.h>
#include <inttypes.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <syslog.h>
#include <unistd.h>

#include "lib/base/clock.h"
#include "lib/base/text.h"

#define LOG_LINE_MAX 1000

const char *const log_level_names[] = {"error", "warning", "info", "debug", NULL};

static _Atomic enum log_level threshold = LOG_LEVEL_INFO;
static pthread_mutex_t limits_lock = PTHREAD_MUTEX_INITIALIZER;

void log_set_level(enum log_level level)
{
	threshold = level;
}

bool log_enabled(enum log_level level)
{
	return level <= threshold;
}

static bool stderr_is_journal(void)
{
	const char *stream = getenv("JOURNAL_STREAM");
	char identity[48];
	struct stat status;

	if (stream == NULL || fstat(STDERR_FILENO, &status) < 0)
		return false;
	snprintf(identity, sizeof(identity), "%ju:%ju", (uintmax_t)status.st_dev,
		 (uintmax_t)status.st_ino);
	return strcmp(stream, identity) == 0;
}

static void emit(enum log_level level, const char *line)
{
	static const int priorities[] = {LOG_ERR, LOG_WARNING, LOG_INFO, LOG_DEBUG};
	uint64_t now = clock_wall_ms();
	time_t seconds = (time_t)(now / 1000);
	char stamp[32];
	struct tm utc;

	if (stderr_is_journal()) {
		fprintf(stderr, "<%d>%s\n", priorities[level], line);
		return;
	}
	strftime(stamp, sizeof(stamp), "%FT%T", gmtime_r(&seconds, &utc));
	fprintf(stderr, "%s.%03" PRIu64 "Z %s: %s\n", stamp, now % 1000, log_level_names[level],
		line);
}

/* Returns whether a line may be written now, and how many before it were not. */
static bool admit(struct log_limit *limit, uint32_t *suppressed)
{
	uint64_t now = clock_ms();
	bool admitted;

	pthread_mutex_lock(&limits_lock);
	if (now >= limit->window_ms + 1000) {
		*suppressed = limit->suppressed;
		*limit = (struct log_limit){.window_ms = now};
	}
	admitted = limit->written < LOG_LINES_PER_SECOND;
	if (admitted)
		limit->written++;
	else
		limit->suppressed++;
	pthread_mutex_unlock(&limits_lock);
	return admitted;
}

void log_vwrite(struct log_limit *limit, enum log_level level, const char *format, va_list args)
{
	char raw[LOG_LINE_MAX + 1];
	char line[LOG_LINE_MAX + 1];
	uint32_t suppressed = 0;
	int saved_errno = errno;

	if (!log_enabled(level) || (level != LOG_LEVEL_DEBUG && !admit(limit, &suppressed)))
		return;

	vsnprintf(raw, sizeof(raw), format, args);
	size_t length = strlen(raw);
	if (length > 0 && raw[length - 1] == '\n')
		raw[length - 1] = '\0';

	if (suppressed > 0) {
		snprintf(line, sizeof(line), "%" PRIu32 " lines like the next were left out",
			 suppressed);
		emit(level, line);
	}
	emit(level, text_escape(line, sizeof(line), raw));
	errno = saved_errno;
}

void log_write(struct log_limit *limit, enum log_level level, const char *format, ...)
{
	va_list args;

	va_start(args, format);
	log_vwrite(limit, level, format, args);
	va_end(args);
}
