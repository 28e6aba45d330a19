# SPDX-License-Identifier: BSD-3-Clause
"""A lab from start to removal."""

import contextlib
import os
import tempfile
from pathlib import Path
from typing import Self

from .network import Host, RadioSide
from .options import Options
from .server import Server
from .service import Service


class Lab:
    """A context in which this thread is on the radio side, and the environment names the lab.

    The process must have called isolate(). Another topology overrides populate().
    """

    def __init__(self, options: Options | None = None) -> None:
        self.options = options or Options()
        self.services: list[Service] = []
        self._cleanup = contextlib.ExitStack()

    def populate(self) -> None:
        """Starts the hosts. It sets `server`, the one that the tools talk to."""
        self.server = self.add_server("server", 2, self.options, self.path)

    @property
    def dataplane(self) -> Service:
        return self.server.dataplane

    @property
    def control(self) -> Service:
        return self.server.control

    def add_host(self, name: str) -> Host:
        host = Host(name, self.radio)
        self._cleanup.callback(host.close)
        return host

    def add_service(self, service: Service) -> Service:
        """Starts it. Services stop in the reverse order."""
        self.services.append(service)
        self._cleanup.callback(service.stop)
        service.start()
        return service

    def add_server(self, name: str, number: int, options: Options,
                   path: Path | None = None) -> Server:
        """Starts a server whose files are in $FP_LAB/NAME, unless `path` says otherwise."""
        path = path or self.path / name
        path.mkdir(exist_ok=True)
        server = Server(self.add_host(name), number, path, options)
        for service in server.services:
            self.add_service(service)
        return server

    def export(self, variables: dict[str, str]) -> None:
        """Sets environment variables for as long as the lab lasts."""
        for name, value in variables.items():
            if name in os.environ:
                self._cleanup.callback(os.environ.update, {name: os.environ[name]})
            else:
                self._cleanup.callback(os.environ.pop, name)
            os.environ[name] = value

    def problems(self) -> str:
        """Describes the crashes and sanitizer reports since the last call."""
        return "\n".join(filter(None, (service.problems() for service in self.services)))

    def __enter__(self) -> Self:
        with self._cleanup:
            self.path = self._make_directory()
            self._cleanup.callback(self._note_final_problems)
            self.radio = RadioSide()
            self._cleanup.callback(self.radio.close)
            self._cleanup.enter_context(self.radio.entered())
            self.export({"FP_LAB": str(self.path), "PATH": self.options.search_path()})
            self.populate()
            self.export(self.server.environment())
            self._cleanup = self._cleanup.pop_all()
        return self

    def __exit__(self, *exception: object) -> None:
        self._cleanup.close()

    def _note_final_problems(self) -> None:
        self.final_problems = self.problems()

    def _make_directory(self) -> Path:
        if self.options.keep:
            self.options.keep.mkdir(parents=True, exist_ok=True)
            return self.options.keep.resolve()
        return Path(self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="fplab-")))
