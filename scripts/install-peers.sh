#!/usr/bin/env bash
# Installs the Debian packages that the tests and benchmarks run against, if any is missing.
# It only adds packages: a machine may have good reason for its version of a library.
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

install=(apt-get install -y -qq --no-upgrade --no-install-recommends --no-remove "${missing[@]}")

# --no-upgrade covers the named packages only: apt would still upgrade what they depend on.
plan=$(LC_ALL=C "${install[@]}" --simulate)
replaced=$(sed -nE 's/^Inst ([^ ]+) \[.*/\1/p' <<<"$plan" | paste -sd ' ')
if [ -n "$replaced" ]; then
  echo "Installing ${missing[*]} would replace these packages of this machine: $replaced" >&2
  echo "Nothing was installed. Upgrade them yourself if you want that, or run the tests on another machine." >&2
  exit 1
fi

"${as_root[@]}" env DEBIAN_FRONTEND=noninteractive "${install[@]}"
