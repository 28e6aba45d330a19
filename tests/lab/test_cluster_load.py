# SPDX-License-Identifier: BSD-3-Clause
"""A cluster loses a node while it holds many calls."""

import contextlib
import signal

import pytest

from fplab.cluster import ClusterLab
from fplab.crowd import Crowd, Pair, chat_directory, lab_options
from fplab.network import ipv4
from fplab.system import wait_for
from support.operations import metric

GROUP_SIZE = 20


@pytest.mark.slow
def test_a_survivor_adopts_thousands_without_seeming_dead_itself(start_lab):
    users = range(20000)
    lab = start_lab(ClusterLab(lab_options(chat_directory(len(users), GROUP_SIZE))))
    survivor, dead = lab.nodes["a"], lab.nodes["b"]
    wait_for(lambda: lab.front.active_nodes() == 2, "the front to see both nodes")
    with contextlib.closing(Crowd()) as crowd:
        crowd.register(users)
        crowd.call(users, lambda user: user // GROUP_SIZE)

        def orphaned():
            return (user for user in users if crowd.dialogs[user].voice[0] == ipv4(dead.number + 1))

        orphans = list(orphaned())
        assert len(users) / 3 < len(orphans) < len(users) * 2 / 3
        dead.dataplane.stop(signal.SIGKILL)
        dead.control.stop(signal.SIGKILL)
        crowd.serve_until(lambda: next(orphaned(), None) is None)

        assert metric(survivor, "participants") == len(users)
        assert metric(survivor, "cluster_stand_downs_total") == 0
        with contextlib.closing(Pair(crowd, *orphans[-2:])) as pair:
            pair.wait_until_audible()
        crowd.hang_up(orphans[::100])
