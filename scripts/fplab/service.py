# SPDX-License-Identifier: BSD-3-Clause
"""Runs a daemon as systemd would: waits until it is ready, and starts it again when it dies."""

import os
import re
import select
import signal
import socket
import subprocess
import threading
from collections.abc import Callable, Sequence
from pathlib import Path

from .system import LabError, Namespace, wait_for

RESTART_DELAY = 0.1
FAILED_START_DELAY = 1.0
START_TIMEOUT = 120
STOP_TIMEOUT = 30
SANITIZER_REPORT = re.compile(r"ERROR: \w+Sanitizer|: runtime error: |GLib-CRITICAL")


class Service:
    """A supervised process, with NAME.pid and NAME.log in `directory`.

    It is ready when it tells sd_notify so, or else when `probe` returns true.
    """

    def __init__(self, name: str, command: Sequence[str | Path], namespace: Namespace,
                 directory: Path, probe: Callable[[], bool] | None = None,
                 environment: dict[str, str] | None = None) -> None:
        self.name = name
        self.command = list(command)
        self.namespace = namespace
        self.directory = directory
        self.probe = probe
        self.environment = environment or {}
        self.log_file = directory / f"{name}.log"
        self.pid_file = directory / f"{name}.pid"
        self.faults: list[str] = []  # every end that nobody asked for
        self.notifications: list[str] = []  # what the latest process told sd_notify
        self._process: subprocess.Popen[bytes] | None = None
        self._supervisor: threading.Thread | None = None
        self._stopping = threading.Event()
        self._ready_pid = 0
        self._log_checked = 0

    @property
    def pid(self) -> int:
        return self._process.pid if self._process else 0

    def log(self) -> str:
        return self.log_file.read_text(errors="replace") if self.log_file.exists() else ""

    def start(self) -> None:
        """Returns once it is ready."""
        previous = self.pid
        self._stopping.clear()
        self._supervisor = threading.Thread(target=self._supervise, daemon=True)
        self._supervisor.start()
        self.wait_ready(replacing=previous)

    def wait_ready(self, replacing: int = 0) -> None:
        """Waits until a process other than `replacing` is ready."""
        faults = len(self.faults)
        wait_for(lambda: self._ready_pid not in (0, replacing) or len(self.faults) > faults,
                 f"{self.name} to be ready", START_TIMEOUT)
        if len(self.faults) > faults:
            raise LabError(self.problems())

    def kill(self, number: int = signal.SIGKILL, wait: bool = True) -> None:
        """Ends the process and, with `wait`, returns when its successor is ready."""
        pid = self.pid
        os.kill(pid, number)
        if wait:
            self.wait_ready(replacing=pid)

    def stop(self, number: int = signal.SIGTERM) -> None:
        """Ends the process, which stays down until start()."""
        self._stopping.set()
        if self._supervisor is None:
            return
        self._signal(number)
        self._signal(signal.SIGCONT)
        self._supervisor.join(STOP_TIMEOUT)
        if self._supervisor.is_alive():
            self.faults.append(f"did not stop within {STOP_TIMEOUT} s")
            self._signal(signal.SIGKILL)
            self._supervisor.join()
        self._supervisor = None

    def problems(self) -> str:
        """Describes the crashes and sanitizer reports since the last call, with the log's end."""
        log = self.log()
        faults, self.faults = self.faults, []
        if SANITIZER_REPORT.search(log, self._log_checked):
            faults.append("drew a sanitizer report")
        self._log_checked = len(log)
        if not faults:
            return ""
        return "\n".join([f"{self.name} {', '.join(dict.fromkeys(faults))}:",
                          *log.splitlines()[-80:]])

    def _signal(self, number: int) -> None:
        if self._process:
            self._process.send_signal(number)

    def _supervise(self) -> None:
        with self.namespace.entered():
            while True:
                was_ready = self._run_once()
                if self._stopping.wait(RESTART_DELAY if was_ready else FAILED_START_DELAY):
                    break
        self.pid_file.unlink(missing_ok=True)

    def _run_once(self) -> bool:
        with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as notify:
            notify.bind("")
            process = self._spawn("@" + notify.getsockname()[1:].decode())
            if self._stopping.is_set():
                process.kill()
            self._watch(process, notify)
        was_ready, self._ready_pid = self._ready_pid != 0, 0
        status = process.wait()
        if status > 0 or (status == 0 and not was_ready and not self._stopping.is_set()):
            self.faults.append(f"exited with status {status}")
        elif -status not in (0, signal.SIGKILL, signal.SIGTERM):
            self.faults.append(f"died of {signal.Signals(-status).name}")
        return was_ready

    def _spawn(self, notify_socket: str) -> subprocess.Popen[bytes]:
        self.notifications = []
        environment = {**os.environ, "NOTIFY_SOCKET": notify_socket,
                       "RUNTIME_DIRECTORY": str(self.directory), **self.environment}
        with self.log_file.open("ab") as log:
            # The parent-death signal ends it even if the lab itself is killed outright.
            self._process = subprocess.Popen(
                ["setpriv", "--pdeathsig", "KILL", *self.command], env=environment,
                stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True)
        fresh = self.pid_file.with_suffix(".new")
        fresh.write_text(f"{self.pid}\n")
        fresh.replace(self.pid_file)
        return self._process

    def _watch(self, process: subprocess.Popen[bytes], notify: socket.socket) -> None:
        while process.poll() is None:
            if select.select([notify], [], [], 0.05)[0]:
                self.notifications += notify.recv(4096).decode().splitlines()
            if not self._ready_pid and (self.probe() if self.probe
                                        else "READY=1" in self.notifications):
                self._ready_pid = process.pid
