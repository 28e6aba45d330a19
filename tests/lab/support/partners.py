# SPDX-License-Identifier: BSD-3-Clause
"""A lab of whole systems that are each other's partners, each on a host of its own."""

import contextlib
import json
import os

from fplab.lab import Lab
from fplab.network import ipv4
from fplab.options import Options
from fplab.system import wait_for
from support import fpctl, pki

PORTS = {"udp": 5060, "tcp": 5060, "tls": 5061}


class System:
    """`partners` maps each partner's name to its settings here, which must give `transport`."""

    def __init__(self, name, number, directory, partners):
        self.name, self.number, self.directory, self.partners = name, number, directory, partners
        self.domain = f"{name}.example"
        self.dataplane_address = ipv4(number + 1)

    def uri(self, name):
        return f"sip:{name}@{self.domain}"

    def phone(self, phones, name, *groups, **options):
        return phones(self.uri(name), *groups, server=(ipv4(self.number), 5060),
                      service=self.uri("mcptt"), **options)

    def fpctl(self, *arguments):
        return json.loads(fpctl.text("--json", *arguments,
                                     env={**os.environ, **self.server.environment()}))

    def records(self, kind=None):
        lines = (self.server.path / "records.jsonl").read_text().split("\n")[:-1]
        return [each for each in map(json.loads, lines) if kind in (None, each["type"])]

    def link(self, other):
        return next(each for each in self.fpctl("partners") if each["domain"] == other.domain)

    def await_link(self, other, **wanted):
        wait_for(lambda: wanted.items() <= self.link(other).items(),
                 f"{self.name} to have {wanted} for {other.name}")

    def control_config(self, systems, authority):
        def describe(partner, settings):
            return {"domain": partner.domain, **settings,
                    "address": f"{ipv4(partner.number)}:{PORTS[settings['transport']]}"}

        return {"sip": {"identity": self.uri("mcptt"), "tls": authority.issue(self.domain),
                        "listen-tls": [f"{ipv4(self.number)}:5061"]},
                "partners": {"probe-interval": "250ms", "timeout": "3s",
                             "systems": [describe(systems[name], settings)
                                         for name, settings in self.partners.items()]}}


class PartnerLab(Lab):
    def __init__(self, *systems):
        super().__init__()
        self.systems = {each.name: each for each in systems}

    def populate(self):
        self.authority = pki.Authority(self.path)
        for system in self.systems.values():
            system.server = self.add_server(system.name, system.number, Options(
                workers=1, directory=system.directory,
                control_config=system.control_config(self.systems, self.authority)))
        self.server = next(iter(self.systems.values())).server
        self.await_links()

    def await_links(self):
        for system in self.systems.values():
            wait_for(lambda: all(each["link"] == "up" for each in system.fpctl("partners")),
                     f"the links of {system.name}")

    @contextlib.contextmanager
    def cut(self, *systems):
        """Meanwhile no frame passes between these systems, though radios still reach each."""
        def isolate(state):
            self.radio.ip(*(f"link set {link.peer} type bridge_slave isolated {state}"
                            for system in systems for link in system.server.host.links.values()))

        isolate("on")
        try:
            yield
        finally:
            isolate("off")
        self.await_links()
