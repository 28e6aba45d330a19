# SPDX-License-Identifier: BSD-3-Clause
"""The demo: real speech through both real processes, in a lab."""
