#!/bin/bash
# SPDX-License-Identifier: BSD-3-Clause
# Builds the programs, then runs the demo.
# shellcheck source=scripts/common.sh
source "$(dirname "$0")/common.sh"

build "${programs[@]}"
exec "$root/scripts/floorplane-demo" "$@"
