# SPDX-License-Identifier: BSD-3-Clause
"""The store's unit suite, on Redis."""

import subprocess
from types import SimpleNamespace

from fplab.cluster import PASSWORD, Redis
from fplab.lab import Lab


class RedisLab(Lab):
    def populate(self):
        self.redis = Redis(self)
        self.server = SimpleNamespace(environment=dict)


def test_the_store_suite_passes_on_redis(start_lab):
    lab = start_lab(RedisLab())
    suite = lab.options.build / "tests/unit/store/test-store"
    done = subprocess.run([suite, lab.redis.addresses[0], PASSWORD], timeout=120, text=True,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    assert done.returncode == 0, done.stdout
    assert "[  PASSED  ] 7 test(s)" in done.stdout
