/* SPDX-License-Identifier: BSD-3-Clause */

/* The directory: defaults, each kind of key, and the line and cause of each mistake. */
#include "lib/directory/directory.h"

#include <errno.h>
#include <setjmp.h>
#include <stdarg.h>

#include <cmocka.h>

#define USERS "users:\n- {id: \"sip:a@x.org\"}\n- {id: \"sip:b@x.org\"}\n"

static struct directory *load(const char *yaml)
{
	struct text_error error = {""};
	struct directory *directory = directory_load_string("d.yaml", yaml, &error);

	assert_string_equal(error.message, "");
	return directory;
}

static void identities_have_one_spelling(void **state G_GNUC_UNUSED)
{
	static const char *const pairs[][2] = {
		{"SIP:Ann@Example.ORG", "sip:Ann@example.org"},
		{"\"Ann\" <sips:%61nn@example.org;transport=tls>;tag=1", "sip:ann@example.org"},
		{" sip:a;b@example.org?subject=x ", "sip:a;b@example.org"},
		{"sip:jos\xc3\xa9%0d@[2001:DB8::1]:5060", "sip:jos%C3%A9%0D@[2001:db8::1]:5060"},
		{"tel:+1-555-0100;ext=1", "tel:+15550100"},
		{"ann@example.org", ""},
		{"sip:a b@example.org", ""},
		{"sip:a@example.org\r\nVia: x", ""},
		{"sip:a%4@example.org", ""},
		{"sip:@example.org", ""},
		{"sip:a@", ""},
		{NULL, ""},
	};
	g_autofree char *longest = g_strnfill(FP_URI_SIZE, 'a');
	char id[FP_URI_SIZE];

	for (size_t i = 0; i < G_N_ELEMENTS(pairs); i++) {
		assert_int_equal(identity_normalise(id, pairs[i][0]), *pairs[i][1] ? 0 : -EINVAL);
		assert_string_equal(id, pairs[i][1]);
	}
	longest[g_strlcpy(longest, "sip:", FP_URI_SIZE)] = 'a';
	assert_int_equal(identity_normalise(id, longest), -EINVAL);
	longest[FP_URI_SIZE - 1] = '\0';
	assert_int_equal(identity_normalise(id, longest), 0);
}

static void a_user_has_only_the_rights_given(void **state G_GNUC_UNUSED)
{
	struct directory *directory =
		load(USERS "- {id: \"sip:c@x.org\", allow: [alert, manage-affiliations],\n"
			   "   deny: [prearranged-call, first-to-answer], profile: release-13,\n"
			   "   may-call: [\"sip:b@X.org\", \"sip:a@x.org\"], latching: never,\n"
			   "   digest-md5: 0123456789ABCDEF0123456789ABCDEF}\n");
	const struct user *plain = directory_user(directory, "<sip:a@X.ORG>");
	const struct user *user = directory_user(directory, "sip:c@x.org");

	assert_int_equal(plain->priority, 1);
	assert_int_equal(plain->latching, FP_LATCH_FIRST);
	assert_false(user_may(plain, RIGHT_PRIVATE_CALL));
	assert_true(user_may(plain, RIGHT_PREARRANGED_CALL | RIGHT_FIRST_TO_ANSWER));
	assert_int_equal(user->rights ^ plain->rights, RIGHT_ALERT | RIGHT_MANAGE_AFFILIATIONS |
							       RIGHT_PREARRANGED_CALL |
							       RIGHT_FIRST_TO_ANSWER);
	assert_true(user->release_13);
	assert_int_equal(user->latching, FP_LATCH_NEVER);
	assert_true(directory_list_has(&user->options->may_call, "sip:b@x.org"));
	assert_string_equal(user->digest_md5, "0123456789abcdef0123456789abcdef");
	assert_null(directory_user(directory, "sip:A@x.org"));
	directory_free(directory);
}

static void a_group_describes_its_call(void **state G_GNUC_UNUSED)
{
	struct directory *directory = load(
		USERS "groups:\n"
		      "- {id: \"sip:g@x.org\", floor: multi, max-talkers: 3, max-talk: 1m,\n"
		      "   queueing: false, protection: end-to-end, timers: {t1: 500ms, c7: 2},\n"
		      "   members: [\"sip:r@y.org\", \"sip:f@x.org\",\n"
		      "             {id: \"sip:a@x.org\", receive-only: true}]}\n"
		      "- {id: \"sip:chat@x.org\", type: chat}\n"
		      "aliases: [{id: \"sip:f@x.org\", users: \"sip:b@x.org\"}]\n");
	const struct group *group = directory_group(directory, "sip:g@x.org");
	struct fp_call call = {0};

	group_describe_call(group, &call);
	assert_int_equal(call.mode, FP_FLOOR_MULTI);
	assert_int_equal(call.max_talkers, 3);
	assert_int_equal(call.flags, FP_CALL_END_TO_END);
	assert_int_equal(call.timers.t1_ms, 500);
	assert_int_equal(call.timers.t2_ms, 60000);
	assert_int_equal(call.timers.t4_ms, 30000);
	assert_int_equal(directory_group(directory, "sip:chat@x.org")->hang_time_ms, 0);
	assert_true(group_find_member(group, "sip:a@x.org")->receive_only);
	assert_true(group_find_member(group, "sip:a@x.org")->may_start);
	assert_int_equal(group_find_member(group, "sip:f@x.org")->kind, MEMBER_ALIAS);
	assert_int_equal(group_find_member(group, "sip:r@y.org")->kind, MEMBER_REMOTE);
	assert_null(group_find_member(group, "sip:b@x.org"));
	directory_free(directory);
}

static void mistakes_name_their_line_and_cause(void **state G_GNUC_UNUSED)
{
	static const char *const cases[][2] = {
		{"", "d.yaml: there are no users"},
		{USERS "- {id: \"SIP:a@x.org\"}",
		 "d.yaml:4: users: sip:a@x.org is on line 2 already"},
		{USERS "- {id: c}", "d.yaml:4: id: \"c\" is not an identity"},
		{USERS "- {id: \"sip:c@x.org\", priority: 0}", "d.yaml:4: priority:"},
		{USERS "- {id: \"sip:c@x.org\", allow: [fly]}", "d.yaml:4: allow: \"fly\""},
		{USERS "- {id: \"sip:c@x.org\", key: secret}", "d.yaml:4: key: expected"},
		{USERS "- {id: \"sip:c@x.org\", digest-md5: secret}",
		 "d.yaml:4: digest-md5: expected"},
		{USERS "- {id: \"sip:c@x.org\", affiliate: \"sip:g@x.org\"}",
		 "d.yaml:4: affiliate:"},
		{USERS "groups:\n- id: sip:a@x.org", "d.yaml:5: sip:a@x.org is on line 2 as well"},
		{USERS "groups:\n- id: sip:g@x.org\n  members:\n  - sip:a@x.org\n  - sip:z@x.org",
		 "d.yaml:8: sip:z@x.org is not among the users"},
		{USERS "groups:\n- id: sip:g@x.org\n  members:\n  - sip:a@x.org\n  - sip:a@x.org",
		 "d.yaml:8: sip:a@x.org is a member of sip:g@x.org twice"},
		{USERS "groups:\n- {id: \"sip:g@x.org\", area: 001-01-0000001}",
		 "d.yaml:5: groups:"},
		{USERS "aliases:\n- {id: \"sip:f@x.org\", users: \"sip:z@x.org\"}",
		 "d.yaml:5: sip:z"},
	};
	struct text_error error;

	for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
		assert_null(directory_load_string("d.yaml", cases[i][0], &error));
		assert_null(strstr(error.message, "secret"));
		error.message[strlen(cases[i][1])] = '\0';
		assert_string_equal(error.message, cases[i][1]);
	}
}

int main(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(identities_have_one_spelling),
		cmocka_unit_test(a_user_has_only_the_rights_given),
		cmocka_unit_test(a_group_describes_its_call),
		cmocka_unit_test(mistakes_name_their_line_and_cause),
	};

	return cmocka_run_group_tests(tests, NULL, NULL);
}
