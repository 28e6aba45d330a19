# SPDX-License-Identifier: BSD-3-Clause
"""What the lab needs of Linux: network namespaces, and a way to wait."""

import contextlib
import ctypes
import mmap
import os
import signal
import subprocess
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

CLONE_NEWUSER = 0x10000000
CLONE_NEWNET = 0x40000000
MAP_LOCKED = 0x2000

T = TypeVar("T")
_libc = ctypes.CDLL(None, use_errno=True)


class LabError(Exception):
    """The lab cannot do what was asked; the message says why."""


def wait_for(probe: Callable[[], T], what: str = "a condition", timeout: float = 30) -> T:
    """Returns the first true result of `probe`."""
    deadline = time.monotonic() + timeout
    pause = 0.005
    while not (result := probe()):
        if time.monotonic() > deadline:
            raise LabError(f"waited {timeout:g} s for {what}")
        time.sleep(pause)
        pause = min(pause * 1.5, 0.1)
    return result


def _check(result: int) -> None:
    if result != 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def _current() -> int:
    return os.open("/proc/thread-self/ns/net", os.O_RDONLY)


def _run(*command: str, stdin: str = "") -> str:
    path = os.environ.get("PATH", os.defpath) + ":/usr/sbin:/sbin"
    try:
        done = subprocess.run(command, input=stdin, text=True, capture_output=True,
                              env={"PATH": path})
    except FileNotFoundError:
        raise LabError(f"{command[0]} is not installed") from None
    if done.returncode != 0:
        raise LabError(f"{' '.join(command)}: {done.stderr.strip()}\n{stdin}".strip())
    return done.stdout


def cpu_seconds(pid: int) -> float:
    """What all the threads of a process have used so far."""
    clock = ctypes.c_int()
    _libc.clock_getcpuclockid(pid, ctypes.byref(clock))
    return time.clock_gettime(clock.value)


def may_lock(size: int) -> bool:
    """Whether a process like this one may lock so many bytes of memory."""
    try:
        mmap.mmap(-1, size, flags=mmap.MAP_PRIVATE | MAP_LOCKED, prot=0).close()
    except OSError:
        return False
    return True


def isolate() -> None:
    """Leaves the machine's network for good, as root of a user namespace if that is needed.

    Call it before any thread starts: the kernel gives user namespaces only to a lone thread.
    """
    if _libc.unshare(CLONE_NEWNET) != 0:
        uid, gid = os.geteuid(), os.getegid()
        try:
            _check(_libc.unshare(CLONE_NEWUSER | CLONE_NEWNET))
            Path("/proc/self/setgroups").write_text("deny")
            Path("/proc/self/uid_map").write_text(f"0 {uid} 1")
            Path("/proc/self/gid_map").write_text(f"0 {gid} 1")
        except OSError as error:
            raise LabError(f"cannot make a network namespace ({error.strerror}): "
                           "run as root, or allow unprivileged user namespaces") from None
    _run("ip", "link", "set", "lo", "up")


class Namespace:
    """A network namespace with no name, so that it cannot outlive the processes that use it."""

    def __init__(self) -> None:
        previous = _current()
        _check(_libc.unshare(CLONE_NEWNET))
        self.fd = _current()
        _check(_libc.setns(previous, CLONE_NEWNET))
        os.close(previous)

    @property
    def path(self) -> str:
        return f"/proc/{os.getpid()}/fd/{self.fd}"

    @contextlib.contextmanager
    def entered(self) -> Iterator[None]:
        """Moves this thread inside. Sockets, threads and processes made there stay there."""
        previous = _current()
        _check(_libc.setns(self.fd, CLONE_NEWNET))
        try:
            yield
        finally:
            _check(_libc.setns(previous, CLONE_NEWNET))
            os.close(previous)

    def run(self, *command: str, stdin: str = "") -> str:
        with self.entered():
            return _run(*command, stdin=stdin)

    def ip(self, *commands: str) -> str:
        return self.run("ip", "-batch", "-", stdin="\n".join(commands) + "\n")

    def sysctl(self, settings: dict[str, int]) -> None:
        """Takes paths below /proc/sys/net."""
        with self.entered():
            for name, value in settings.items():
                Path("/proc/sys/net", name).write_text(str(value))

    def close(self) -> None:
        """Ends whatever was left running inside, which would keep the namespace alive."""
        identity = os.fstat(self.fd)
        for pid in filter(str.isdigit, os.listdir("/proc")):
            with contextlib.suppress(OSError):
                inside = os.path.samestat(os.stat(f"/proc/{pid}/ns/net"), identity)
                if inside and int(pid) != os.getpid():
                    os.kill(int(pid), signal.SIGKILL)
        os.close(self.fd)
