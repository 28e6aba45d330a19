/* SPDX-License-Identifier: BSD-3-Clause */

/* Cell global identities as text, and packed into an ID. */
#include <errno.h>
#include <floorplane/floorplane.h>
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* From bit 0: 36 bits of cell, 10 of MNC, 10 of MCC, then the flags. */
#define MNC_SHIFT 36
#define MCC_SHIFT 46
#define CELL_MASK ((UINT64_C(1) << MNC_SHIFT) - 1)
#define CODE_MASK 0x3ff
#define LONG_MNC (UINT64_C(1) << 56) /* 001 is another network than 01 */
#define NEW_RADIO (UINT64_C(1) << 57)
#define PRESENT (UINT64_C(1) << 58)

#define DECIMAL "0123456789"
#define HEXADECIMAL DECIMAL "abcdefABCDEF"

/* The number of digits in a field, or 0 if `end` does not follow them. */
static size_t field_length(const char *text, const char *digits, char end)
{
	size_t length = strspn(text, digits);

	return text[length] == end ? length : 0;
}

int fp_cell_parse(uint64_t *cell, const char *text)
{
	size_t mnc_digits, cell_digits;
	const char *mnc, *identity;

	if (field_length(text, DECIMAL, '-') != 3)
		return -EINVAL;
	mnc = text + 4;
	mnc_digits = field_length(mnc, DECIMAL, '-');
	if (mnc_digits != 2 && mnc_digits != 3)
		return -EINVAL;
	identity = mnc + mnc_digits + 1;
	cell_digits = field_length(identity, HEXADECIMAL, '\0');
	if (cell_digits != 7 && cell_digits != 9)
		return -EINVAL;

	*cell = PRESENT | (cell_digits == 9 ? NEW_RADIO : 0) | (mnc_digits == 3 ? LONG_MNC : 0) |
		strtoull(text, NULL, 10) << MCC_SHIFT | strtoull(mnc, NULL, 10) << MNC_SHIFT |
		strtoull(identity, NULL, 16);
	return 0;
}

static bool reads_back(const char *text, uint64_t cell)
{
	uint64_t parsed;

	return fp_cell_parse(&parsed, text) == 0 && parsed == cell;
}

char *fp_cell_format(uint64_t cell, char text[FP_CELL_TEXT_SIZE])
{
	snprintf(text, FP_CELL_TEXT_SIZE, "%03u-%0*u-%0*" PRIx64,
		 (unsigned int)(cell >> MCC_SHIFT & CODE_MASK), cell & LONG_MNC ? 3 : 2,
		 (unsigned int)(cell >> MNC_SHIFT & CODE_MASK), cell & NEW_RADIO ? 9 : 7,
		 cell & CELL_MASK);
	if (cell == 0)
		snprintf(text, FP_CELL_TEXT_SIZE, "unknown");
	else if (!reads_back(text, cell))
		snprintf(text, FP_CELL_TEXT_SIZE, "%" PRIu64, cell);
	return text;
}
