/* SPDX-License-Identifier: BSD-3-Clause */
/* Access tokens: JWTs signed by one issuer, with one algorithm. */
#pragma once

#include "lib/base/conf.h"

#include <floorplane/types.h>

struct token_settings {
	const char *issuer;
	const char *audience;
	const char *key_file;
	uint8_t algorithm;
};

extern const struct conf_field token_fields[];

/* Reads and checks the key file. Returns 0, or -EINVAL with `error` filled. */
int token_load_key(struct text *key, const struct token_settings *settings,
		   struct text_error *error);

/* Wipes and frees. */
void token_free_key(struct text *key);

/* Writes the normalised ID of a valid token's user and returns NULL, or says what is wrong. */
const char *token_check(const struct token_settings *settings, const struct text *key,
			const char *token, uint64_t now_s, char user[FP_URI_SIZE]);
