/* SPDX-License-Identifier: BSD-3-Clause */
/*
 * sofia-sip drops two kinds of valid request (RFC 4475 clause 3.1.1.2): one with + or ` in its
 * method, and one with a quoted NUL. Its parser is given stand-ins for those characters.
 */
#include "control/sip/private.h"

#include <sofia-sip/msg_buffer.h>
#include <sofia-sip/msg_mclass.h>
#include <sofia-sip/sip_parser.h>
#include <string.h>

/* No method holds a bracket, so the exchange can be undone. */
#define MARKS "+`"
#define STAND_INS "()"

static size_t exchange(char *text, size_t length, const char from[2], const char to[2])
{
	size_t count = 0;

	for (char *c = text; c < text + length; c++) {
		if (*c == from[0] || *c == from[1]) {
			*c = to[*c == from[1]];
			count++;
		}
	}
	return count;
}

static void disguise_cseq(char *head, const char *end)
{
	for (char *line = head, *next; (next = memchr(line, '\n', end - line)); line = next + 1)
		if (g_ascii_strncasecmp(line, "CSeq", strlen("CSeq")) == 0)
			exchange(line, next - line, MARKS, STAND_INS);
}

/* The first line is parsed while the headers still lie unread in the message's buffer. */
static issize_t parse_request_line(su_home_t *home, msg_header_t *header, char *line,
				   isize_t length)
{
	const msg_t *msg = (const msg_t *)home;
	char *head = msg_buf_committed_data(msg);
	size_t size = msg_buf_committed(msg);
	const char *end = memmem(head, size, "\r\n\r\n", 4) ?: head + size;

	for (char *pair = head; (pair = memmem(pair, end - pair, "\\\0", 2)) != NULL;)
		pair[1] = ' ';
	if (exchange(line, strcspn(line, " \t"), MARKS, STAND_INS) > 0)
		disguise_cseq(head, head + size);
	return sip_request_class->hc_parse(home, header, line, length);
}

static void restore_method(sip_method_t method, const char *name)
{
	if (method == sip_method_unknown && name != NULL)
		exchange((char *)name, strlen(name), STAND_INS, MARKS);
}

static issize_t extract_body(msg_t *msg, msg_pub_t *public, char *data, isize_t size, int ended)
{
	const sip_t *sip = sip_object(msg);

	if (sip->sip_request != NULL && sip->sip_cseq != NULL) {
		restore_method(sip->sip_request->rq_method, sip->sip_request->rq_method_name);
		restore_method(sip->sip_cseq->cs_method, sip->sip_cseq->cs_method_name);
	}
	return sip_default_mclass()->mc_extract_body(msg, public, data, size, ended);
}

msg_mclass_t *grammar_new(void)
{
	static struct msg_hclass_s request_line;
	msg_mclass_t *grammar = msg_mclass_clone(sip_default_mclass(), 0, msg_mclass_copy);

	if (grammar == NULL)
		return NULL;
	request_line = *sip_request_class;
	request_line.hc_parse = parse_request_line;
	grammar->mc_request->hr_class = &request_line;
	grammar->mc_extract_body = extract_body;
	return grammar;
}
