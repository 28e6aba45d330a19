# SPDX-License-Identifier: BSD-3-Clause
"""Scrapes a lab server's metrics."""

import http.client

DATAPLANE = 9464
CONTROL = 9465


def page(service, port):
    """The text that a daemon serves on its own host's loopback."""
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=20)
    with service.namespace.entered():
        connection.connect()
    try:
        connection.request("GET", "/metrics")
        return connection.getresponse().read().decode()
    finally:
        connection.close()


def samples(text):
    """The values by series, as in {'name{label="value"}': 1.0}."""
    pairs = [line.rsplit(" ", 1) for line in text.splitlines() if not line.startswith("#")]
    assert len(dict(pairs)) == len(pairs), "a series is repeated"
    return {series: float(value) for series, value in pairs}
