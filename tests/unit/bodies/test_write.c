/* SPDX-License-Identifier: BSD-3-Clause */

/* Writing bodies: nothing is lost on the way back, and text stays text. */
#include "tests/unit/bodies/sample.h"

#include <floorplane/floorplane.h>
#include <glib.h>
#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

#define SEED 1
#define ROUNDS 2000

/* Returns the text, having read it back into `copy`. */
static char *round_trip(const struct body *body, struct body *copy)
{
	struct body_text text;

	body_write(body, &text);
	assert_int_equal(body_read(copy, text.content_type, text.data, text.length), 0);
	return text.data;
}

static void every_part_reads_back_the_same(void **state G_GNUC_UNUSED)
{
	struct body once, twice;
	g_autofree char *first = round_trip(&sample_body, &once);
	g_autofree char *second = round_trip(&once, &twice);

	assert_string_equal(first, second);
	assert_memory_equal(once.sdp->media[0].crypto, sample_body.sdp->media[0].crypto,
			    offsetof(struct body_crypto, salt) +
				    sizeof(once.sdp->media->crypto->salt));
	assert_int_equal(once.sdp->media[1].floor.ssrc, 4000000000);
	assert_string_equal(once.info->non_acknowledged.items[1], "sip:b@example.org");
	assert_int_equal(once.mbms->announcements[0].areas[1], 0xabcd);
	body_free(&once);
	body_free(&twice);
}

static void older_clients_can_read_it(void **state G_GNUC_UNUSED)
{
	struct body_mbms mbms = *sample_body.mbms;
	struct body copy;

	mbms.release_13 = true;
	g_autofree char *text =
		round_trip(&(struct body){.info = sample_body.info, .mbms = &mbms}, &copy);

	assert_true(g_str_has_prefix(
		text, "--mcptt-part\r\n"
		      "Content-Type: application/vnd.3gpp.mcptt-info+xml\r\n\r\n<?xml"));
	assert_true(g_str_has_suffix(text, "\r\n--mcptt-part--\r\n"));
	assert_non_null(strstr(text, "<emergency-ind type=\"Normal\"><mcpttBoolean>true<"));
	assert_non_null(strstr(text, "<mbms-service-areas>010001ABCD</mbms-service-areas>"
				     "</announcement><GPMS>3</GPMS>"));
	assert_true(copy.mbms->release_13);
	assert_int_equal(copy.mbms->announcements[0].area_count, 2);
	assert_int_equal(copy.mbms->announcements[0].general_purpose_line, 3);
	body_free(&copy);
}

static void any_text_stays_text(void **state G_GNUC_UNUSED)
{
	static const char *const pieces[] = {"<",	  ">",	   "&",	  "\"", "'",
					     "\r\n",	  "\t",	   "]]>", "é",	"--mcptt-part",
					     "</mc-org>", "&amp;", " "};
	g_autoptr(GRand) random = g_rand_new_with_seed(SEED);

	for (int round = 0; round < ROUNDS; round++) {
		g_autoptr(GString) value = g_string_new("[");
		struct body copy;

		for (int i = 0; i < 6; i++)
			g_string_append(value,
					pieces[g_rand_int_range(random, 0, G_N_ELEMENTS(pieces))]);
		g_string_append_c(value, ']');
		g_free(round_trip(
			&(struct body){.info = &(struct body_info){.organisation = value->str},
				       .settings =
					       &(struct body_settings){.client_id = value->str}},
			&copy));
		assert_string_equal(copy.info->organisation, value->str);
		assert_string_equal(copy.settings->client_id, value->str);
		body_free(&copy);
	}
}

static void what_a_format_cannot_hold_is_left_out(void **state G_GNUC_UNUSED)
{
	const struct body_sdp sdp = {.key_mgmt = "mikey x\r\nm=audio 1 RTP/AVP 0"};
	const struct body_info info = {.organisation = "a\001\377b"};
	struct body copy;

	g_free(round_trip(&(struct body){.sdp = &sdp, .info = &info}, &copy));
	assert_int_equal(copy.sdp->media_count, 0);
	assert_string_equal(copy.info->organisation, "a\uFFFD\uFFFDb");
	body_free(&copy);
}

static void places_read_back(void **state G_GNUC_UNUSED)
{
	static const char *const cells[] = {"001-01-0000001", "310-010-fffffff",
					    "208-93-123456789"};
	g_autoptr(GRand) random = g_rand_new_with_seed(SEED);
	char header[BODY_ACCESS_NETWORK_SIZE];

	for (size_t round = 0; round < ROUNDS; round++) {
		double latitude = g_rand_double_range(random, -90, 90);
		double longitude = g_rand_double_range(random, -180, 180);
		struct body_location report = {
			.point = body_point_from_degrees(latitude, longitude)};
		struct body copy;

		fp_cell_parse(&report.cell, cells[round % G_N_ELEMENTS(cells)]);
		g_free(round_trip(&(struct body){.location = &report}, &copy));
		assert_int_equal(copy.location->cell, report.cell);
		assert_float_equal(body_point_latitude(copy.location->point), latitude, 1e-4);
		assert_float_equal(body_point_longitude(copy.location->point), longitude, 1e-4);
		assert_int_equal(
			body_access_network_cell(body_access_network_format(report.cell, header)),
			report.cell);
		body_free(&copy);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(every_part_reads_back_the_same),
		cmocka_unit_test(older_clients_can_read_it),
		cmocka_unit_test(any_text_stays_text),
		cmocka_unit_test(what_a_format_cannot_hold_is_left_out),
		cmocka_unit_test(places_read_back),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
