#!/bin/bash
# SPDX-License-Identifier: BSD-3-Clause
# Builds everything, then runs the benchmarks.
# shellcheck source=scripts/common.sh
source "$(dirname "$0")/common.sh"

case ${1-} in
-h | --help | --compare) ;;
*)
	need Build-Depends X-Lab-Depends X-Bench-Depends
	build
	;;
esac
export FLOORPLANE_BUILD=$build_dir PYTHONPATH=$root/scripts:$root/bench:$root/tests/lab
exec /usr/bin/python3 -B -m fpbench "$@"
