#!/bin/bash
# SPDX-License-Identifier: BSD-3-Clause
# Checks the format and lints: the given files, or all.
# shellcheck source=scripts/common.sh
source "$(dirname "$0")/common.sh"

need Build-Depends X-Test-Depends X-Lint-Depends
configure "$build_dir"

files=()
(($# == 0)) || mapfile -t files < <(realpath -e --relative-to="$root" -- "$@")
((${#files[@]} == $#)) || exit 2
cd "$root"
mapfile -t files < <(sources "${files[@]}")

c=() compiled=() shell=() python=() typed=()
for file in "${files[@]}"; do
	case $file:$(head -n 1 "$file" | tr -d '\0') in
	*.c:* | *.cc:* | *.cpp:*) c+=("$file") compiled+=("$file") ;;
	*.h:*) c+=("$file") ;;
	*.sh:* | *.bash:* | *:'#!/bin/'*sh) shell+=("$file") ;;
	tests/*.py:*) python+=("$file") ;;
	*.py:* | *:'#!/usr/bin/python3'*) python+=("$file") typed+=("$file") ;;
	esac
done

clang_format() {
	clang-format --dry-run --Werror "$@"
}

# clang-tidy would check a file once for each target that compiles it.
first_commands() {
	/usr/bin/python3 -c 'import json, sys
json.dump([*{each["file"]: each for each in reversed(json.load(sys.stdin))}.values()], sys.stdout)'
}

clang_tidy() {
	local database=$build_dir/lint

	mkdir -p "$database"
	# Without the precompiled header, which would hide a missing include.
	flock "$build_dir" cat "$build_dir/compile_commands.json" |
		sed 's/ -fpch-preprocess -include dpdk.h//' |
		first_commands >"$database/compile_commands.json"
	# Transparent huge pages for its heap save a quarter of the time.
	printf '%s\0' "$@" | GLIBC_TUNABLES=glibc.malloc.hugetlb=1 \
		xargs -0 -n 6 -P "$(nproc)" clang-tidy --quiet -p "$database" \
		--extra-arg=-Wno-unknown-warning-option --extra-arg=-fno-caret-diagnostics
}

shell_check() {
	shellcheck --external-sources "$@"
}

flake8() {
	/usr/bin/python3 -m flake8 "$@"
}

mypy() {
	/usr/bin/python3 -m mypy "$@"
}

failed=()
check() {
	(($# > 1)) || return 0
	say "$1: $(($# - 1)) files"
	"$@" || failed+=("$1")
}

check clang_format "${c[@]}"
check shell_check "${shell[@]}"
check flake8 "${python[@]}"
check mypy "${typed[@]}"
check clang_tidy "${compiled[@]}"
((${#failed[@]} == 0)) || die "lint failed: ${failed[*]}"
say "Lint passed"
