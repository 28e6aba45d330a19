/* SPDX-License-Identifier: BSD-3-Clause */

/* Cell identities in P-Access-Network-Info: TS 24.229 clause 7.2A.4. */
#include "lib/bodies/parts.h"

#include <floorplane/floorplane.h>
#include <stdio.h>
#include <string.h>

#define MCC_DIGITS 3
#define ECI_DIGITS 7
#define NCI_DIGITS 9

bool cell_split(uint64_t cell, struct cell_digits *digits)
{
	char text[FP_CELL_TEXT_SIZE];

	return sscanf(fp_cell_format(cell, text), "%3[0-9]-%3[0-9]-%9s", digits->mcc, digits->mnc,
		      digits->identity) == 3;
}

uint64_t cell_join(const struct cell_digits *digits)
{
	char text[FP_CELL_TEXT_SIZE];
	uint64_t cell;

	snprintf(text, sizeof(text), "%s-%s-%s", digits->mcc, digits->mnc, digits->identity);
	return fp_cell_parse(&cell, text) ? 0 : cell;
}

/* MCC, MNC, tracking area code and cell run together, so only the length tells them apart. */
uint64_t body_access_network_cell(const char *value)
{
	static const char parameter[] = "utran-cell-id-3gpp";
	const char *text = value ? strcasestr(value, parameter) : NULL;
	struct cell_digits digits;

	if (!text)
		return 0;
	text += strlen(parameter);
	text += strspn(text, " \t=\"");
	size_t length = strspn(text, "0123456789abcdefABCDEF");
	bool nr = length == 20 || length == 21;
	size_t identity = nr ? NCI_DIGITS : ECI_DIGITS;

	/* LTE has a tracking area code of 4 digits, or 6 on a 5G core. */
	if (!nr && (length < 16 || length > 19))
		return 0;
	g_strlcpy(digits.mcc, text, MCC_DIGITS + 1);
	g_strlcpy(digits.mnc, text + MCC_DIGITS, 2 + length % 2 + 1);
	g_strlcpy(digits.identity, text + length - identity, identity + 1);
	return cell_join(&digits);
}

char *body_access_network_format(uint64_t cell, char text[BODY_ACCESS_NETWORK_SIZE])
{
	struct cell_digits digits;

	if (!cell_split(cell, &digits)) {
		g_strlcpy(text, "3GPP-E-UTRAN-FDD", BODY_ACCESS_NETWORK_SIZE);
		return text;
	}
	bool nr = strlen(digits.identity) == NCI_DIGITS;

	snprintf(text, BODY_ACCESS_NETWORK_SIZE, "3GPP-%s-FDD;utran-cell-id-3gpp=%s%s%s%s",
		 nr ? "NR" : "E-UTRAN", digits.mcc, digits.mnc, nr ? "000001" : "0001",
		 digits.identity);
	return text;
}
