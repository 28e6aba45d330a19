#!/bin/bash
# SPDX-License-Identifier: BSD-3-Clause
# Runs one stage of the tests, or all but the slow one.
# shellcheck source=scripts/common.sh
source "$(dirname "$0")/common.sh"

sanitized_dir=$build_dir-asan
export FLOORPLANE_SANITIZED_BUILD=$sanitized_dir
export UBSAN_OPTIONS=halt_on_error=1:print_stacktrace=1
passed=0 failed=0

# strict_build DIR [MESON OPTION]...
strict_build() {
	configure "$@" -Dwerror=true
	if ! grep -q -e -Werror "$1/build.ninja"; then
		quietly meson setup --reconfigure -Dwerror=true "$1"
	fi
	compile "$1"
}

build_plain() {
	strict_build "$build_dir"
}

build_sanitized() {
	strict_build "$sanitized_dir" -Db_sanitize=address,undefined -Db_lundef=false \
		-Doptimization=g -Dc_args=-g1 -Dbenchmarks=false
}

# meson_test DIR [OPTION]...
meson_test() {
	local dir=$1 log=$1/meson-logs/testlog.junit.xml
	shift

	rm -f "$log"
	meson test -C "$dir" --no-rebuild --print-errorlogs --timeout-multiplier 4 "$@" || status=1
	tally "$log"
}

# Adds a JUnit report to the totals.
tally() {
	local all bad skipped

	all=$(count '<testcase ' "$1")
	bad=$(count '<\(failure\|error\)[ />]' "$1")
	skipped=$(count '<skipped[ />]' "$1")
	passed=$((passed + all - bad - skipped)) failed=$((failed + bad))
}

count() {
	{ grep -o "$1" "$2" || true; } | wc -l
}

stage_unit() {
	build_plain
	say "Unit tests and short fuzz runs"
	meson_test "$build_dir"
}

stage_sanitize() {
	build_sanitized
	say "Unit tests under ASan and UBSan"
	meson_test "$sanitized_dir" --no-suite fuzz
}

run_pytest() {
	local log=$build_dir/lab.junit.xml

	rm -f "$log"
	FLOORPLANE_BUILD=$build_dir FLOORPLANE_LIBRARY=$build_dir/lib/client/libfloorplane.so.1 \
		/usr/bin/python3 -m pytest --junitxml "$log" "$@" || status=1
	tally "$log"
}

# Lab tests mostly wait for packets and timers, so more modules run at once than there are CPUs.
stage_lab() {
	build_plain
	build_sanitized
	say "Lab tests"
	(($# > 0)) || set -- --numprocesses "$(($(nproc) < 4 ? 2 * $(nproc) : 8))" --dist loadfile
	run_pytest "$@"
}

stage_slow() {
	need X-Bench-Depends X-Package-Depends
	build_plain
	build_sanitized
	say "Slow tests"
	run_pytest -m slow "$@"
}

case ${1-} in
"" | unit | sanitize | lab | slow) ;;
*) die "usage: ./run test [unit | sanitize | lab [PYTEST ARGUMENT]... | slow [ARGUMENT]...]" ;;
esac

need Build-Depends X-Lab-Depends X-Test-Depends X-Cluster-Depends
cd "$root"
status=0
case ${1-} in
unit) stage_unit ;;
sanitize) stage_sanitize ;;
lab) stage_lab "${@:2}" ;;
slow) stage_slow "${@:2}" ;;
*)
	stage_unit
	stage_sanitize
	stage_lab
	;;
esac
echo "$passed passed, $failed failed"
exit "$status"
