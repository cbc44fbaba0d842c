#!/usr/bin/env bash
# Unpacks one package of another Debian suite into a folder, from the mirror that this machine already uses.
# apt gets lists of its own, so nothing is installed, and the machine's packages stay as they are.
set -euo pipefail

[ $# = 3 ] || { echo "Usage: $0 SUITE PACKAGE FOLDER" >&2; exit 2; }
suite=$1 package=$2 folder=$(realpath -m "$3")
[ ! -e "$folder/complete" ] || exit 0

mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
[ -n "$mirror" ] || { echo "Fetching $package needs a Debian mirror in apt's sources, and \"apt-get update\"." >&2; exit 1; }

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
mkdir -p "$work"/{lists/partial,cache,parts} "$folder"
echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $mirror $suite main" >"$work/sources.list"
apt=(
  apt-get -qq -o "Dir::Etc::sourcelist=$work/sources.list" -o "Dir::Etc::sourceparts=$work/parts"
  -o "Dir::State::lists=$work/lists" -o "Dir::Cache=$work/cache" -o Acquire::Languages=none
)

cd "$work"
"${apt[@]}" update --error-on=any
"${apt[@]}" download "$package/$suite"
dpkg -x ./*.deb "$folder"
touch "$folder/complete"
