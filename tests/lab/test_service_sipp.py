# SPDX-License-Identifier: BSD-3-Clause
"""SIPp plays a scenario of each family around the calls, as an outside judge."""

import pytest

from fplab.options import Options
from fplab.server import CELLS
from support import sipp

LAB = Options(dataplane_config={"bearers": [
    {"id": 1, "tmgi": "00000100F110", "group": "239.1.1.1:5000", "cells": [CELLS[0]]}]})


@pytest.mark.parametrize("scenario", ["affiliation", "alias", "location", "regroup", "system-call"])
def test_scenario(lab, scenario):
    sipp.play(scenario)
