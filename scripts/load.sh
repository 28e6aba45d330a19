#!/bin/bash
# SPDX-License-Identifier: BSD-3-Clause
# Runs one end of a load between two machines.
# shellcheck source=scripts/common.sh
source "$(dirname "$0")/common.sh"

need X-Lab-Depends
[[ ${1-} != calls ]] || build tools/fpctl/fpctl
exec_python -m load "$@"
