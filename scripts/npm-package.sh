#!/bin/sh
# npm-package.sh PACKAGE VERSION
#
# Unpacks a package from npm's configured registry into .tools/PACKAGE. None of its scripts is run.
set -eu
cd "$(dirname "$0")/.."
package=$1 version=$2

! grep -qs "\"version\": \"$version\"" ".tools/$package/package.json" || exit 0
command -v npm >/dev/null || scripts/system-packages.sh npm

echo "Installing $package $version"
mkdir -p .tools
scratch=$(mktemp -d .tools/unpacking.XXXXXX)
trap 'rm -rf "$scratch"' EXIT
npm pack --loglevel=error --ignore-scripts --pack-destination "$scratch" "$package@$version" >/dev/null
tar -xzf "$scratch"/*.tgz -C "$scratch" --no-same-owner
rm -rf ".tools/$package"
mv "$scratch/package" ".tools/$package"
