/* SPDX-License-Identifier: BSD-3-Clause */

/* location-info: TS 24.379 annex F.3. */
#include "lib/bodies/parts.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <string.h>

#define SIGN (1 << 23)
#define COORDINATE_MASK 0xffffffU
#define PLMN_DIGITS 6
#define ECI_BITS 28
#define NCI_BITS 36

struct body_point body_point_from_degrees(double latitude, double longitude)
{
	uint32_t magnitude = (uint32_t)fmin(fabs(latitude) * SIGN / 90, SIGN - 1);

	return (struct body_point){
		.known = true,
		.latitude = latitude < 0 ? SIGN | magnitude : magnitude,
		.longitude = (uint32_t)lround(floor(longitude * SIGN / 180)) & COORDINATE_MASK,
	};
}

double body_point_latitude(struct body_point point)
{
	double degrees = (point.latitude & (SIGN - 1)) * 90.0 / SIGN;

	return point.latitude & SIGN ? -degrees : degrees;
}

double body_point_longitude(struct body_point point)
{
	return point.longitude * 180.0 / SIGN - (point.longitude & SIGN ? 360 : 0);
}

/* The document always has three MNC digits. These countries really use three, led by a zero. */
static bool has_long_mnc(const char *mcc)
{
	return strstr("302 310 311 312 313 314 315 316 334 338 365 405 708 722 732 750", mcc);
}

static uint64_t read_cell(const char *text)
{
	size_t bits = text && strlen(text) > PLMN_DIGITS ? strlen(text) - PLMN_DIGITS : 0;
	struct cell_digits digits;
	guint64 identity;

	if ((bits != ECI_BITS && bits != NCI_BITS) ||
	    !g_ascii_string_to_unsigned(text + PLMN_DIGITS, 2, 0, UINT64_MAX, &identity, NULL))
		return 0;
	g_strlcpy(digits.mcc, text, sizeof(digits.mcc));
	bool padded = text[3] == '0' && !has_long_mnc(digits.mcc);

	g_strlcpy(digits.mnc, text + 3 + padded, sizeof(digits.mnc) - padded);
	g_snprintf(digits.identity, sizeof(digits.identity), "%0*" PRIx64, (int)bits / 4, identity);
	return cell_join(&digits);
}

static void read_report(struct arena *arena, struct body_location *location, const xmlNode *report)
{
	const xmlNode *cell =
		xml_find(report, "CurrentServingEcgi") ?: xml_find(report, "CurrentServingNcgi");
	const xmlNode *coordinate = xml_find(report, "CurrentCoordinate");
	struct body_point point = {.known = true};

	location->id = xml_attribute(arena, report, "ReportID");
	location->emergency = !g_strcmp0(xml_attribute(arena, report, "ReportType"), "Emergency");
	location->trigger = xml_text(arena, xml_child(report, "TriggerId"));
	location->cell = read_cell(xml_text(arena, cell));
	if (xml_number(xml_child(coordinate, "latitude"), &point.latitude) &&
	    xml_number(xml_child(coordinate, "longitude"), &point.longitude) &&
	    (point.latitude | point.longitude) <= COORDINATE_MASK)
		location->point = point;
}

void read_location(struct body *body, const xmlNode *root)
{
	struct body_location *location = arena_new(&body->arena, struct body_location, 1);
	const xmlNode *configuration = xml_child(root, "Configuration");
	const xmlNode *request = xml_child(root, "Request");

	if (configuration) {
		location->kind = BODY_LOCATION_CONFIGURATION;
		location->on_cell_change = xml_find(configuration, "CellChange");
		xml_number(xml_find(configuration, "minimumIntervalLength"),
			   &location->minimum_interval_s);
		xml_number(xml_find(configuration, "PeriodicReport"), &location->period_s);
	} else if (request) {
		location->kind = BODY_LOCATION_REQUEST;
		location->id = xml_attribute(&body->arena, request, "RequestId");
	} else {
		read_report(&body->arena, location, xml_child(root, "Report"));
	}
	body->location = location;
}

static void write_cell(GString *out, uint64_t cell)
{
	struct cell_digits digits;

	if (!cell_split(cell, &digits))
		return;
	size_t bits = strlen(digits.identity) * 4;
	uint64_t identity = g_ascii_strtoull(digits.identity, NULL, 16);
	const char *name = bits == NCI_BITS ? "Ncgi" : "Ecgi";

	g_string_append_printf(out, "<CurrentServing%s type=\"Normal\"><%s>%s%s%s", name, name,
			       digits.mcc, digits.mnc[2] ? "" : "0", digits.mnc);
	while (bits--)
		g_string_append_c(out, identity >> bits & 1 ? '1' : '0');
	g_string_append_printf(out, "</%s></CurrentServing%s>", name, name);
}

static void write_report(GString *out, const struct body_location *location)
{
	g_string_append(out, "<Report");
	xml_put_attribute(out, "ReportID", location->id);
	xml_put_attribute(out, "ReportType", location->emergency ? "Emergency" : "NonEmergency");
	g_string_append_c(out, '>');
	xml_put(out, "TriggerId", location->trigger);
	g_string_append(out, "<CurrentLocation>");
	write_cell(out, location->cell);
	if (location->point.known)
		g_string_append_printf(
			out,
			"<CurrentCoordinate>"
			"<longitude type=\"Normal\"><threebytes>%u</threebytes></longitude>"
			"<latitude type=\"Normal\"><threebytes>%u</threebytes></latitude>"
			"</CurrentCoordinate>",
			location->point.longitude, location->point.latitude);
	g_string_append(out, "</CurrentLocation></Report>");
}

static void write_wanted(GString *out, const char *name, uint32_t interval)
{
	g_string_append_printf(out, "<%s><ServingEcgi/><GeographicalCoordinate/>", name);
	xml_put_number(out, "minimumIntervalLength", interval);
	g_string_append_printf(out, "</%s>", name);
}

static void write_configuration(GString *out, const struct body_location *location)
{
	g_string_append(out, "<Configuration ConfigScope=\"Full\">");
	write_wanted(out, "NonEmergencyLocationInformation", location->minimum_interval_s);
	write_wanted(out, "EmergencyLocationInformation", location->minimum_interval_s);
	g_string_append(out, "<TriggeringCriteria>");
	if (location->on_cell_change)
		g_string_append(out,
				"<CellChange><AnyCellChange TriggerId=\"cell\"/></CellChange>");
	if (location->period_s)
		g_string_append_printf(out,
				       "<PeriodicReport TriggerId=\"period\">%u</PeriodicReport>",
				       location->period_s);
	g_string_append(out, "</TriggeringCriteria></Configuration>");
}

void write_location(const struct body *body, GString *out)
{
	g_string_append(out, "<location-info xmlns=\"urn:3gpp:ns:mcpttLocationInfo:1.0\">");
	switch (body->location->kind) {
	case BODY_LOCATION_REPORT:
		write_report(out, body->location);
		break;
	case BODY_LOCATION_REQUEST:
		g_string_append(out, "<Request");
		xml_put_attribute(out, "RequestId", body->location->id);
		g_string_append(out, "/>");
		break;
	case BODY_LOCATION_CONFIGURATION:
		write_configuration(out, body->location);
		break;
	}
	g_string_append(out, "</location-info>");
}
