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
exec_python -m fpbench "$@"
