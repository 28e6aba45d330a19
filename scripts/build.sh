#!/bin/bash
# SPDX-License-Identifier: BSD-3-Clause
# Builds the given targets, or everything.
# shellcheck source=scripts/common.sh
source "$(dirname "$0")/common.sh"

build "$@"
