#!/bin/sh
# Runs the native code under AddressSanitizer, and then builds it as usual again. Needs Linux and g++.
set -eu
cd "$(dirname "$0")/.."

reports=$(mktemp -d)
trap 'rm -rf "$reports"; node scripts/build-native.js' EXIT
CXXFLAGS='-fsanitize=address -fno-omit-frame-pointer -O1 -g' node scripts/build-native.js

# Node is not built with the sanitizer, so its runtime must load first, and needs the C++ one to follow exceptions.
# Reports go to files, since a test may not look at a server's exit. Node frees little at exit, so leaks are not sought.
status=0
LD_PRELOAD="$(${CXX:-c++} -print-file-name=libasan.so) $(${CXX:-c++} -print-file-name=libstdc++.so)" \
  ASAN_OPTIONS="detect_leaks=0:log_path=$reports/asan" \
  node node_modules/vitest/vitest.mjs run --testTimeout=600000 "$@" || status=$?

if [ -n "$(ls "$reports")" ]; then
  cat "$reports"/*
  exit 1
fi
exit "$status"
