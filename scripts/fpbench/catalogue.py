# SPDX-License-Identifier: BSD-3-Clause
"""The benchmarks, and what each must reach."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Benchmark:
    name: str
    ratio: str
    bound: float
    higher_is_better: bool = False

    @property
    def target(self) -> str:
        return f"at {'least' if self.higher_is_better else 'most'} {self.bound:g}"

    def is_met(self, ratio: float) -> bool:
        return ratio >= self.bound if self.higher_is_better else ratio <= self.bound


BENCHMARKS = {each.name: each for each in (
    Benchmark("fanout", "cost of a copy to 2,000 listeners, over a bare loop's", 1.15),
    Benchmark("carrier", "the same, with a million listeners in 50,000 calls", 2),
    Benchmark("peer", "highest loss-free rate on AF_XDP, over rtpengine's", 5, True),
    Benchmark("floor", "p99 of a grant under load, over one fan-out to 2,000", 0.5),
    Benchmark("churn", "forwarding rate with 100,000 updates a second, over none", 0.9, True),
    Benchmark("workers", "rate of two workers, over one", 1.8, True),
    Benchmark("secure", "cost of an SRTP copy with stock libsrtp2, over ours", 25, True),
    Benchmark("parade", "time for a system call with broadcast, over unicast", 0.1),
    Benchmark("sip", "CPU for a call set-up at 50,000 dialogs, over 5,000", 1.5),
    Benchmark("recovery", "time to restore 100,000 participants, over 10,000", 12),
    Benchmark("directory", "CPU to load a user among a million, over 100,000", 1.5),
)}
