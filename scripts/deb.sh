#!/bin/bash
# SPDX-License-Identifier: BSD-3-Clause
# Builds the Debian packages from a copy of the tree, and checks them with lintian.
# shellcheck source=scripts/common.sh
source "$(dirname "$0")/common.sh"

(($# == 0)) || die "usage: ./run deb"
need Build-Depends X-Package-Depends

output=$build_dir-deb
rm -rf "$output"
mkdir -p "$output/source"
cd "$root"
sources . | tar --create --files-from - | tar --extract --directory "$output/source"

say "Building the packages"
cd "$output/source"
dpkg-buildpackage --build=binary --no-sign >&2
cd "$output"
rm -rf source

say "Checking them"
lintian --allow-root --fail-on error,warning ./*.changes >&2
printf '%s\n' "$output"/*.deb
