# SPDX-License-Identifier: BSD-3-Clause
# What the commands of ./run share. Progress goes to standard error, so output stays usable.
# shellcheck shell=bash

set -euo pipefail

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
build_dir=${FLOORPLANE_BUILD:-$root/build}
# shellcheck disable=SC2034
programs=(dataplane/floorplane-dataplane control/floorplane-control
	tools/fpctl/fpctl tools/fpradio/fpradio)

say() {
	echo "==> $*" >&2
}

die() {
	echo "run: $*" >&2
	exit 1
}

# Runs a command, and shows its output only if it fails.
quietly() {
	local output

	output=$("$@" 2>&1) || die "$output"
}

# Prints the project's files at or below the given paths, from its root, also outside a git clone.
sources() {
	local file

	if [[ -e .git ]]; then
		git ls-files --cached --others --exclude-standard -- "$@"
	else
		find "${@:-.}" \( -path './build*' -o -name '.*cache' -o -name __pycache__ \) -prune \
			-o -type f -print | sed 's|^\./||'
	fi | while read -r file; do [[ ! -f $file ]] || echo "$file"; done
}

# Prints the packages that a field of debian/control's source paragraph names.
packages_in() {
	sed -n "/^\$/q; /^#/d; /^$1:/,/^[^ ]/{ s/^$1://p; /^ /p; }" "$root/debian/control" |
		tr ',' '\n' | awk -v arch="$(dpkg --print-architecture)" '
			/\[/ && index($0, "[" arch "]") == 0 { next }
			NF && $1 != "debhelper-compat" { print $1 }'
}

# Installs what is missing of the given fields of debian/control. Commands take turns at it.
need() {
	{ flock 9 && install_missing "$@" 9<&-; } 9<"$root/debian/control"
}

install_missing() {
	local field missing sudo=()

	if ! command -v dpkg-query >/dev/null; then
		say "Not a Debian system: debian/control lists the packages to install by hand"
		return
	fi
	mapfile -t missing < <(comm -23 \
		<(for field; do packages_in "$field"; done | sort -u) \
		<(dpkg-query -W -f '${db:Status-Status} ${Package}\n' |
			awk '$1 == "installed" { print $2 }' | sort -u))
	((${#missing[@]} > 0)) || return 0

	say "Installing ${missing[*]}"
	if ((EUID != 0)); then
		command -v sudo >/dev/null || die "as root, run: apt-get install ${missing[*]}"
		sudo=(sudo)
	fi
	local apt=("${sudo[@]}" env DEBIAN_FRONTEND=noninteractive
		apt-get -qq -o DPkg::Lock::Timeout=300 -o DPkg::Use-Pty=0)
	"${apt[@]}" update >&2 </dev/null || say "Going on with the package lists at hand"
	"${apt[@]}" install --no-install-recommends "${missing[@]}" >&2 </dev/null
}

# configure DIR [MESON OPTION]...
configure() {
	local dir=$1
	shift

	mkdir -p "$dir"
	# shellcheck disable=SC2016
	quietly flock "$dir" bash -c '[[ -e $0/build.ninja ]] || meson setup "$0" "$@"' \
		"$dir" "$root" "$@"
	quietly flock "$dir" ninja -C "$dir" build.ninja
}

# compile DIR [TARGET]...; the lock lets several labs start at once.
compile() {
	local dir=$1
	shift

	[[ $(flock "$dir" ninja -C "$dir" -n "$@") != *"no work to do"* ]] || return 0
	say "Building in ${dir#"$root"/}"
	if [[ -t 2 ]]; then
		flock "$dir" ninja -C "$dir" -j "$(nproc)" "$@" >&2
	else
		# A log gets every hundredth step, and all complaints.
		flock "$dir" ninja -C "$dir" -j "$(nproc)" "$@" |
			sed -u '/^\[[0-9]*00\//b; /^\[[0-9]*\//d' >&2
	fi
}

# Becomes Python, with the lab, the benchmarks and the tests' binding of the API to import.
exec_python() {
	FLOORPLANE_BUILD=$build_dir PYTHONPATH=$root/scripts:$root/bench:$root/tests/lab \
		exec /usr/bin/python3 -B "$@"
}

# Installs, configures and builds: the given targets, or else everything.
# shellcheck disable=SC2120
build() {
	need Build-Depends X-Lab-Depends
	configure "$build_dir"
	compile "$build_dir" "$@"
}
