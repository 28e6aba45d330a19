# SPDX-License-Identifier: BSD-3-Clause
"""Directories for tests, and what the server says of affiliations and aliases."""

from support import sip_bodies as bodies
from support.sip_bodies import uri

LISTS_OF_IDENTITIES = {"members", "users", "callers", "affiliate", "may-call", "callable-by"}


def entry(name, **keys):
    """A user, group, member or alias. Write max_talk for the key max-talk."""
    made = {key.replace("_", "-"): value for key, value in keys.items()}
    for key in LISTS_OF_IDENTITIES & made.keys():
        made[key] = [uri(each) if isinstance(each, str) else each for each in made[key]]
    return {"id": uri(name), **made}


def short(identity):
    return identity.removeprefix("sip:").removesuffix("@example.org")


def listed(notify):
    """Maps each tuple of a PIDF to its affiliations or aliases, as {name: status}."""
    return {short(each.get("id")): {short(item.get("group") or item.get("functionalAliasID")
                                          or item.get("client") or item.get("user")):
                                    item.get("status") for item in each.find("status")}
            for each in notify.xml(bodies.PIDF).iter("tuple")}


def fetch(phone, about=None, **info):
    """Asks once for the status of a user, group or alias."""
    dialog = phone.subscribe(expires=0, request_uri=about, **info)
    assert dialog.response.status == 200, dialog.response
    return listed(dialog.expect("NOTIFY"))


def groups_of(phone):
    return set(fetch(phone)[phone.client_id])


def aliases_of(phone):
    return set(fetch(phone, request_type=bodies.ALIAS_STATUS)[phone.client_id])


def expect_status(subscription, wanted):
    """Skips to the NOTIFY that lists exactly this."""
    return subscription.expect("NOTIFY", lambda each: each.body and listed(each) == wanted)
