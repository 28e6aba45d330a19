/* SPDX-License-Identifier: BSD-3-Clause */

/* fpctl floor: a call's talkers and queue. */
#include <string.h>

#include "lib/base/text.h"
#include "tools/fpctl/commands.h"
#include "tools/fpctl/dataplane.h"

#define EXPORT_SIZE_MAX ((size_t)1 << 20)

static json_t *list_claims(struct ctl *ctl, const char *name, uint64_t *id)
{
	json_auto_t *call = ctl_get_call(ctl, name, id);

	return call == NULL ? NULL : ctl_list_claims(ctl, *id);
}

static int show_queue(struct ctl *ctl, char *const arguments[])
{
	uint64_t call;
	json_t *claims = list_claims(ctl, arguments[0], &call);

	if (claims == NULL)
		return -1;
	return ctl_print_table(ctl, claims, "state position user participant priority rank age_ms");
}

static int export_floor(struct ctl *ctl, char *const arguments[])
{
	ctl->json = true;
	return show_queue(ctl, arguments);
}

static int revoke_floor(struct ctl *ctl, char *const arguments[])
{
	struct fp_floor_revoke revoke = {FP_MESSAGE(fp_floor_revoke, FP_FLOOR_REVOKE)};
	json_auto_t *claims = list_claims(ctl, arguments[0], &revoke.call);
	const char *user = arguments[1];
	json_t *claim, *talker = NULL;
	size_t index;

	if (claims == NULL)
		return -1;
	json_array_foreach(claims, index, claim)
		if (record_number(claim, "position") == 0 &&
		    (user == NULL || ctl_name_matches(user, record_number(claim, "participant"),
						      record_text(claim, "user"))))
			talker = claim;
	if (talker == NULL && user != NULL)
		return ctl_fail(ctl, "%s is not talking in that call", user);
	if (talker == NULL)
		return ctl_report(ctl, "Nobody is talking.");
	revoke.participant = user != NULL ? record_number(talker, "participant") : 0;
	if (ctl_execute(ctl, (const struct fp_header *[]){&revoke.header}, 1) < 0)
		return -1;
	return ctl_report(ctl, "Revoked the floor from %s.", user ?: "every talker");
}

static json_t *read_export(struct ctl *ctl, const char *name)
{
	struct text_error text_error;
	json_error_t error;
	struct text text;
	json_t *claims;

	if (text_read(&text, strcmp(name, "-") == 0 ? "/dev/stdin" : name, EXPORT_SIZE_MAX,
		      &text_error) < 0) {
		ctl_fail(ctl, "%s", text_error.message);
		return NULL;
	}
	claims = json_loadb(text.data, text.length, 0, &error);
	if (claims == NULL)
		ctl_fail(ctl, "%s:%d: %s", name, error.line, error.text);
	text_free(&text);
	return claims;
}

/* Returns what is wrong with the claim, or NULL. */
static const char *parse_claim(struct fp_floor_claim *claim, json_t *json, json_error_t *error)
{
	json_int_t position, priority, ssrc, age_ms;
	const char *rank;

	if (json_unpack_ex(json, error, 0, "{s:I,s:I,s:s,s:I,s:I}", "position", &position,
			   "priority", &priority, "rank", &rank, "ssrc", &ssrc, "age_ms",
			   &age_ms) < 0)
		return error->text;
	*claim = (struct fp_floor_claim){FP_MESSAGE(fp_floor_claim, FP_FLOOR_CLAIM),
					 .participant = record_number(json, "participant"),
					 .ssrc = (uint32_t)ssrc,
					 .age_ms = (uint32_t)age_ms,
					 .position = (uint16_t)position,
					 .priority = (uint8_t)priority,
					 .rank = (uint8_t)record_rank_value(rank)};
	if (claim->participant == 0)
		return "participant must be an ID";
	if (record_rank_value(rank) < 0)
		return "rank must be normal, imminent-peril or emergency";
	if (claim->ssrc != ssrc || claim->age_ms != age_ms || claim->position != position ||
	    claim->priority != priority)
		return "a number is out of range";
	return NULL;
}

static int import_floor(struct ctl *ctl, char *const arguments[])
{
	json_auto_t *exported = read_export(ctl, arguments[0]);
	size_t count = json_array_size(exported);
	static struct fp_floor_claim claims[FP_BATCH_MAX];
	const struct fp_header *commands[FP_BATCH_MAX];
	json_error_t error;

	if (exported == NULL)
		return -1;
	if (!json_is_array(exported) || count > FP_BATCH_MAX)
		return ctl_fail(ctl,
				"%s: expected a list of up to %d claims, from \"floor export\"",
				arguments[0], FP_BATCH_MAX);
	for (size_t i = 0; i < count; i++) {
		const char *fault = parse_claim(&claims[i], json_array_get(exported, i), &error);

		if (fault != NULL)
			return ctl_fail(ctl, "%s: claim %zu: %s", arguments[0], i + 1, fault);
		commands[i] = &claims[i].header;
	}
	if (count > 0 && ctl_execute(ctl, commands, count) < 0)
		return -1;
	return ctl_report(ctl, "Imported %zu claim%s.", count, count == 1 ? "" : "s");
}

const struct ctl_command ctl_floor_queue = {
	.name = "floor queue",
	.arguments = "CALL",
	.summary = "list a call's talkers and queue",
	.run = show_queue,
};

const struct ctl_command ctl_floor_revoke = {
	.name = "floor revoke",
	.arguments = "CALL [USER]",
	.summary = "take the floor from one talker, or from all",
	.run = revoke_floor,
	.writes = true,
};

const struct ctl_command ctl_floor_export = {
	.name = "floor export",
	.arguments = "CALL",
	.summary = "print a call's talkers and queue as JSON",
	.run = export_floor,
};

const struct ctl_command ctl_floor_import = {
	.name = "floor import",
	.arguments = "FILE|-",
	.summary = "renew exported claims where their owners are now",
	.run = import_floor,
	.writes = true,
};
