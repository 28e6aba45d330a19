# SPDX-License-Identifier: BSD-3-Clause
"""The lab: floorplane's real processes in private network namespaces with no route out."""
