#!/usr/bin/env bash
# Installs the Debian packages that the tests and benchmarks run against, if any is missing.
set -euo pipefail

mapfile -t wanted < <(grep -v '^#' "$(dirname "$0")/../test/lab/peers.txt")

if ! command -v dpkg-query >/dev/null; then
  echo "Not a Debian system. The tests need the equivalents of: ${wanted[*]}" >&2
  exit 0
fi

missing=()
for package in "${wanted[@]}"; do
  [ "$(dpkg-query -W -f='${db:Status-Status}' "$package" 2>/dev/null)" = installed ] || missing+=("$package")
done
[ ${#missing[@]} -gt 0 ] || exit 0

as_root=()
[ "$(id -u)" = 0 ] || as_root=(sudo)
"${as_root[@]}" apt-get update -qq
"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${missing[@]}"
