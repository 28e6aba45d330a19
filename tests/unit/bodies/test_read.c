/* SPDX-License-Identifier: BSD-3-Clause */

/* Reading bodies: the forms that real clients send, and what must be refused. */
#include "lib/bodies/body.h"

#include <errno.h>
#include <floorplane/floorplane.h>
#include <glib.h>
#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

#define INFO "application/vnd.3gpp.mcptt-info+xml"
#define PARAMS(text) "<mcpttinfo><mcptt-Params>" text "</mcptt-Params></mcpttinfo>"
#define SESSION "v=0\r\no=- 1 2 IN IP4 192.0.2.1\r\ns=-\r\nc=IN IP4 192.0.2.1\r\nt=0 0\r\n"
#define AUDIO "m=audio 4000 RTP/AVP 97\r\na=rtpmap:97 AMR-WB/16000\r\n"
#define KEY_28 "AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGw"

static struct body body;

static int try_read(const char *type, const char *text)
{
	body_free(&body);
	return body_read(&body, type, text, strlen(text));
}

static void must_read(const char *type, const char *text)
{
	int error = try_read(type, text);

	assert_string_equal(body.error, "");
	assert_int_equal(error, 0);
}

static uint64_t cell(const char *text)
{
	uint64_t id;

	assert_int_equal(fp_cell_parse(&id, text), 0);
	return id;
}

static void info_in_any_order_and_wrapping(void **state G_GNUC_UNUSED)
{
	must_read(INFO, "\r\n<?xml version=\"1.0\"?><m:mcpttinfo xmlns:m=\"x\"><m:mcptt-Params>"
			"<m:mcptt-client-id>sip:a@b</m:mcptt-client-id>"
			"<alert-ind><mcpttBoolean>false</mcpttBoolean></alert-ind>"
			"<emergency-ind type=\"Normal\">\n true </emergency-ind>"
			"<alert-ind>true</alert-ind><alert-ind>false</alert-ind>"
			"<mcptt-request-uri>\n<mcpttURI>\n sip:g@b\n</mcpttURI></mcptt-request-uri>"
			"<x:session-type>Chat</x:session-type><mc-org/><unknown a=\"b\"/>"
			"</m:mcptt-Params></m:mcpttinfo>");
	assert_string_equal(body.info->client_id, "sip:a@b");
	assert_string_equal(body.info->request_uri, "sip:g@b");
	assert_int_equal(body.info->session, BODY_SESSION_CHAT);
	assert_int_equal(body.info->emergency, BODY_TRUE);
	assert_int_equal(body.info->alert, BODY_TRUE);
	assert_int_equal(body.info->imminent_peril, BODY_ABSENT);
	assert_null(body.info->organisation);
}

static void encrypted_fields_are_flagged(void **state G_GNUC_UNUSED)
{
	must_read(INFO, PARAMS("<mcptt-request-uri type=\"Encrypted\"><EncryptedData>x"
			       "</EncryptedData></mcptt-request-uri>"));
	assert_true(body.info->encrypted);
	assert_null(body.info->request_uri);
}

static void floor_options_in_every_spelling(void **state G_GNUC_UNUSED)
{
	static const char *const forms[] = {
		"m=application 4002 udp MCPTT\r\na=fmtp:MCPTT mc_queueing;mc_priority=3\r\n",
		"m=application 4002 UDP MCPTT\na=floorid:0\na=fmtp:MCPTT mc_queing:mc_priority=3\n\n",
		"m=application 4002 udp mcptt\r\na=fmtp:MCPTT x=1; mc_priority=3; mc_queueing",
	};

	for (size_t i = 0; i < G_N_ELEMENTS(forms); i++) {
		g_autofree char *text = g_strconcat(SESSION AUDIO "i=speech\r\n", forms[i], NULL);

		must_read("Application/SDP", text);
		const struct body_media *floor = body_sdp_find(body.sdp, BODY_FLOOR, 0);

		assert_int_equal(floor->endpoint.port, 4002);
		assert_int_equal(floor->endpoint.family, FP_IPV4);
		assert_int_equal(floor->floor.priority, 3);
		assert_true(floor->floor.queueing);
		assert_false(floor->floor.granted);
	}
}

static void media_lines_keep_their_order_and_address(void **state G_GNUC_UNUSED)
{
	must_read("application/sdp", SESSION "m=video 5000 RTP/AVP 96\r\nm=audio 4000 RTP/AVP 0\r\n"
					     "c=IN IP6 2001:db8::1\r\na=sendonly\r\n" AUDIO);
	assert_int_equal(body.sdp->media_count, 3);
	assert_string_equal(body.sdp->media[0].other, "video RTP/AVP 96");
	assert_int_equal(body.sdp->media[1].endpoint.family, FP_IPV6);
	assert_int_equal(body.sdp->media[1].direction, BODY_SENDONLY);
	assert_int_equal(body_media_codec(&body.sdp->media[1], "pcmu")->rate, 8000);
	assert_ptr_equal(body_sdp_find(body.sdp, BODY_AUDIO, 1), &body.sdp->media[2]);
	assert_null(body_sdp_find(body.sdp, BODY_FLOOR, 0));
}

static void only_usable_keys_are_kept(void **state G_GNUC_UNUSED)
{
	must_read("application/sdp",
		  SESSION AUDIO "a=crypto:1 F8_128_HMAC_SHA1_80 inline:" KEY_28 "\r\n"
				"a=crypto:2 AEAD_AES_256_GCM inline:" KEY_28 "==\r\n"
				"a=crypto:3 AEAD_AES_128_GCM inline:" KEY_28 " UNENCRYPTED_SRTP\r\n"
				"a=crypto:4 AEAD_AES_128_GCM inline:" KEY_28 "|256:1\r\n"
				"a=crypto:5 AEAD_AES_128_GCM inline:" KEY_28 "|2^20|258:4\r\n");
	const struct body_crypto *crypto = body.sdp->media[0].crypto;

	assert_int_equal(body.sdp->media[0].crypto_count, 1);
	assert_int_equal(crypto->tag, 5);
	assert_int_equal(crypto->key[15], 15);
	assert_int_equal(crypto->salt[11], 27);
	assert_int_equal(crypto->mki_length, 4);
	assert_memory_equal(crypto->mki, "\0\0\1\2", 4);
}

static void multiparts_in_every_spelling(void **state G_GNUC_UNUSED)
{
	static const char *const types[] = {
		"multipart/mixed;boundary=b",
		"multipart/mixed; boundary=b",
		"Multipart/Related; type=x; Boundary=\"b\"",
	};

	for (size_t i = 0; i < G_N_ELEMENTS(types); i++) {
		must_read(
			types[i],
			"preamble\r\n--b\r\ncontent-type:\r\n " INFO
			";charset=utf-8\r\n\r\n" PARAMS(
				"<mc-org>x\r\n--bb</mc-org>") "\r\n"
							      "--b\r\nContent-Type: text/plain\r\n\r\nhello\r\n"
							      "--b \nContent-Type: application/sdp\n\n" SESSION
								      AUDIO "--b--");
		assert_string_equal(body.info->organisation, "x\n--bb");
		assert_int_equal(body.sdp->media_count, 1);
	}
}

static void a_third_party_register_is_opened(void **state G_GNUC_UNUSED)
{
	must_read(
		"multipart/mixed;boundary=o",
		"--o\r\nContent-Type: message/sip\r\n\r\n"
		"REGISTER sip:example.org SIP/2.0\r\n"
		"Contact: <sip:h@192.0.2.1>;+g.3gpp.mcptt\r\n"
		"P-Access-Network-Info: 3GPP-E-UTRAN-FDD;utran-cell-id-3gpp=0010100010000002\r\n"
		"Content-Type: multipart/mixed;boundary=i\r\nContent-Length: 999\r\n\r\n"
		"--i\r\nContent-Type: " INFO "\r\n\r\n" PARAMS(
			"<mcptt-access-token>t</mcptt-access-token>") "\r\n--i--\r\n"
								      "\r\n--o\r\nContent-Type: message/sip\r\n\r\nSIP/2.0 200 OK\r\n\r\n\r\n--o--\r\n");
	assert_true(body.inner_register->mcptt);
	assert_string_equal(body.inner_register->contact, "sip:h@192.0.2.1");
	assert_int_equal(body_access_network_cell(body.inner_register->access_network),
			 cell("001-01-0000002"));
	assert_string_equal(body.info->access_token, "t");
}

static void cells_of_each_radio_technology(void **state G_GNUC_UNUSED)
{
	assert_int_equal(body_access_network_cell(
				 "3GPP-E-UTRAN-TDD; utran-cell-id-3gpp=\"3101501A2B00000FF\""),
			 cell("310-150-00000ff"));
	assert_int_equal(
		body_access_network_cell("3GPP-NR-FDD;utran-cell-id-3gpp=00101000001123456789"),
		cell("001-01-123456789"));
	assert_int_equal(body_access_network_cell("IEEE-802.11;i-wlan-node-id=ffffffffffff"), 0);
	assert_int_equal(body_access_network_cell("x;utran-cell-id-3gpp=00101"), 0);
	assert_int_equal(body_access_network_cell(NULL), 0);
}

static void a_location_report(void **state G_GNUC_UNUSED)
{
	must_read(
		"application/vnd.3gpp.mcptt-location-info+xml",
		"<location-info><Report><CurrentLocation><CurrentServingEcgi><Ecgi>"
		"0010010000000000000000000000011010</Ecgi></CurrentServingEcgi><CurrentCoordinate>"
		"<longitude><threebytes>12582912</threebytes></longitude>"
		"<latitude><threebytes>12582912</threebytes></latitude>"
		"</CurrentCoordinate></CurrentLocation></Report></location-info>");
	assert_int_equal(body.location->cell, cell("001-01-000001a"));
	assert_float_equal(body_point_latitude(body.location->point), -45, 1e-4);
	assert_float_equal(body_point_longitude(body.location->point), -90, 1e-4);
}

static void the_namespace_alone_marks_an_alias_document(void **state G_GNUC_UNUSED)
{
	must_read("application/pidf+xml", "<presence xmlns:a=\"urn:3gpp:ns:mcpttPresInfoFA:1.0\">"
					  "<tuple id=\"c\"><status/></tuple></presence>");
	assert_true(body.presence->aliases);
	assert_int_equal(body.presence->count, 1);
	assert_null(body.presence->entries[0].id);
}

static void dtds_and_entities_are_refused(void **state G_GNUC_UNUSED)
{
	assert_int_equal(try_read(INFO, "<!DOCTYPE a [<!ENTITY e \"x\">]>" PARAMS("&e;")),
			 -EBADMSG);
	assert_non_null(strstr(body.error, "DTD"));
	assert_int_equal(try_read(INFO, "<!DOCTYPE a SYSTEM \"absent.dtd\">" PARAMS("")), -EBADMSG);
	assert_non_null(strstr(body.error, "DTD"));
	assert_int_equal(try_read(INFO, PARAMS("&e;")), -EBADMSG);
}

static int try_repeated(const char *type, const char *start, const char *middle, const char *closer,
			size_t count, const char *end)
{
	g_autoptr(GString) text = g_string_new(start);

	for (size_t i = 0; i < count; i++) {
		g_autofree char *number = g_strdup_printf("%zu", i);

		g_string_replace(g_string_append(text, middle), "#", number, 1);
	}
	for (size_t i = 0; i < count; i++)
		g_string_append(text, closer);
	return try_read(type, g_string_append(text, end)->str);
}

static void each_limit_is_exact(void **state G_GNUC_UNUSED)
{
	for (size_t over = 0; over <= 1; over++) {
		assert_int_equal(try_repeated(INFO, "<mcpttinfo>", "<a>", "</a>",
					      BODY_XML_DEPTH_MAX - 1 + over, "</mcpttinfo>"),
				 over ? -EBADMSG : 0);
		assert_int_equal(try_repeated(INFO, "<mcpttinfo", " a#='>'", "",
					      BODY_XML_ATTRIBUTES_MAX + over, "/>"),
				 over ? -EBADMSG : 0);
		assert_int_equal(try_repeated("application/sdp", SESSION, AUDIO, "",
					      BODY_MEDIA_MAX + over, ""),
				 over ? -EBADMSG : 0);
		assert_int_equal(try_repeated("multipart/mixed;boundary=b", "",
					      "--b\r\nContent-Type: a/b\r\n\r\nx\r\n", "",
					      BODY_PARTS_MAX + over, "--b--"),
				 over ? -EMSGSIZE : 0);
	}
	g_autofree char *huge = g_strnfill(BODY_SIZE_MAX + 1, ' ');

	assert_int_equal(try_read(INFO, huge), -EMSGSIZE);
}

static void what_is_wrong_is_named(void **state G_GNUC_UNUSED)
{
	assert_int_equal(try_read("text/plain", "hello"), -EPROTONOSUPPORT);
	assert_int_equal(try_read(NULL, "hello"), -EPROTONOSUPPORT);
	assert_int_equal(try_read(NULL, ""), 0);
	assert_int_equal(try_read(INFO, "<presence/>"), -EBADMSG);
	assert_int_equal(try_read(INFO, "<mcpttinfo>"), -EBADMSG);
	assert_int_equal(try_read("multipart/mixed", "--b--"), -EBADMSG);
	assert_int_equal(try_read("multipart/mixed;boundary=b", "--c\r\n"), -EBADMSG);
	assert_int_equal(try_read("application/sdp", "hello"), -EBADMSG);
	assert_int_equal(try_read("application/sdp", SESSION "m=video 4 RTP/AVP 9\na=rtpmap:9 X"),
			 0);
	assert_int_equal(try_read("application/sdp", SESSION "m=audio 4PRT /SAVP 97"), -EBADMSG);
	assert_int_equal(try_read("application/sdp", SESSION "m=text 4 udp a/b"), -EBADMSG);
	assert_int_equal(try_read("application/sdp", SESSION "m=text 4 u\xfdp 96"), -EBADMSG);
	assert_int_equal(try_read("application/sdp", SESSION "m=audio 65536 RTP/AVP 0"), -EBADMSG);
	assert_string_equal(body.error, "an SDP port is above 65535");
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(info_in_any_order_and_wrapping),
		cmocka_unit_test(encrypted_fields_are_flagged),
		cmocka_unit_test(floor_options_in_every_spelling),
		cmocka_unit_test(media_lines_keep_their_order_and_address),
		cmocka_unit_test(only_usable_keys_are_kept),
		cmocka_unit_test(multiparts_in_every_spelling),
		cmocka_unit_test(a_third_party_register_is_opened),
		cmocka_unit_test(cells_of_each_radio_technology),
		cmocka_unit_test(a_location_report),
		cmocka_unit_test(the_namespace_alone_marks_an_alias_document),
		cmocka_unit_test(dtds_and_entities_are_refused),
		cmocka_unit_test(each_limit_is_exact),
		cmocka_unit_test(what_is_wrong_is_named),
	};
	int failed = cmocka_run_group_tests(tests, NULL, NULL);

	body_free(&body);
	return failed;
}
