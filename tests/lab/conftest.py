# SPDX-License-Identifier: BSD-3-Clause
"""Gives tests a lab. While one runs, the test's own sockets and children are on its radio side.

A module chooses its lab with `LAB = Options(...)`, or with an instance of a subclass of Lab.
A test fails if a daemon crashes or draws a sanitizer report, and then shows the daemons' logs.
"""

import contextlib

import pytest

from fplab.lab import Lab
from fplab.options import Options
from fplab.system import isolate
from support.rig import Rig
from support.sip import Phones

LOG_LINES_SHOWN = 40
running = []

isolate()


@contextlib.contextmanager
def checked(choice):
    lab = choice if isinstance(choice, Lab) else Lab(choice)
    with lab:
        running.append(lab)
        try:
            yield lab
        finally:
            running.remove(lab)
    if lab.final_problems:
        pytest.fail(lab.final_problems, pytrace=False)


@pytest.fixture(scope="module")
def lab(request):
    """One lab for the whole module."""
    with checked(getattr(request.module, "LAB", Options())) as started:
        yield started


@pytest.fixture
def start_lab():
    """start_lab(Options(...)) gives this test a lab of its own."""
    with contextlib.ExitStack() as stack:
        yield lambda choice=None: stack.enter_context(checked(choice))


@pytest.fixture
def phones(lab):
    """phones("unit1", "fire") gives a registered and affiliated Phone in the module's lab."""
    with contextlib.closing(Phones()) as made:
        yield made


@pytest.fixture
def rig(lab):
    """Makes calls through the API of the module's lab."""
    with Rig() as made:
        yield made


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item, call):
    report = (yield).get_result()
    if call.when == "teardown":
        return
    problems = "\n".join(filter(None, (each.problems() for each in running)))
    if problems and report.passed:
        report.outcome, report.longrepr = "failed", problems
    elif problems:
        report.sections.append(("Daemon faults", problems))
    if report.failed:
        for service in (service for each in running for service in each.services):
            report.sections.append((str(service.log_file),
                                    "\n".join(service.log().splitlines()[-LOG_LINES_SHOWN:])))
