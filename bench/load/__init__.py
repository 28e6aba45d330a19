# SPDX-License-Identifier: BSD-3-Clause
"""Loads that cross a real link: the calls, their talkers, and the receiver that counts."""
