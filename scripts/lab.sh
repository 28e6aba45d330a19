#!/bin/bash
# SPDX-License-Identifier: BSD-3-Clause
# Builds the programs, then runs a command in a lab.
# shellcheck source=scripts/common.sh
source "$(dirname "$0")/common.sh"

[[ ${1-} == --help || ${1-} == -h ]] || build "${programs[@]}"
for argument; do
	[[ $argument != -- ]] || break
	[[ $argument != --cluster ]] || need X-Cluster-Depends
done
exec "$root/scripts/floorplane-lab" "$@"
