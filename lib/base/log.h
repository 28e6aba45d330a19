/* SPDX-License-Identifier: BSD-3-Clause */

/* Log lines on standard error. Any thread may log, but it takes a lock: workers count instead. */
#pragma once

#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>

/* Lines that one log statement may write in a second. The rest are counted and summed up. */
#define LOG_LINES_PER_SECOND 20

enum log_level {
	LOG_LEVEL_ERROR,
	LOG_LEVEL_WARNING,
	LOG_LEVEL_INFO,
	LOG_LEVEL_DEBUG,
};

/* "error" to "debug", then NULL. */
extern const char *const log_level_names[];

/* The rate limit of one log statement. Debug lines have none. */
struct log_limit {
	uint64_t window_ms;
	uint32_t written;
	uint32_t suppressed;
};

/* The level is LOG_LEVEL_INFO until set. */
void log_set_level(enum log_level level);
bool log_enabled(enum log_level level);

/*
 * Writes one line of at most 1,000 bytes. Control characters and invalid UTF-8 are escaped, so text
 * from the network is safe to pass. A trailing newline is dropped, and errno is kept.
 */
void log_write(struct log_limit *limit, enum log_level level, const char *format, ...)
	__attribute__((format(printf, 3, 4)));
void log_vwrite(struct log_limit *limit, enum log_level level, const char *format, va_list args)
	__attribute__((format(printf, 3, 0)));

#define log_at(level, ...)                                \
	do {                                              \
		static struct log_limit log_site;         \
		log_write(&log_site, level, __VA_ARGS__); \
	} while (0)

#define log_error(...) log_at(LOG_LEVEL_ERROR, __VA_ARGS__)
#define log_warning(...) log_at(LOG_LEVEL_WARNING, __VA_ARGS__)
#define log_info(...) log_at(LOG_LEVEL_INFO, __VA_ARGS__)
#define log_debug(...) log_at(LOG_LEVEL_DEBUG, __VA_ARGS__)
