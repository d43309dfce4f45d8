#!/usr/bin/env bash
# Installs what is missing, builds, and runs the tests. Arguments go to ctest: tests/run.sh -L unit
set -euo pipefail
# shellcheck source=demo/setup.sh
source "$(dirname "$0")/../demo/setup.sh"

install_packages test
echo "Building in $root/build"
configure "$root/build" -DTLC_TESTS=ON
compile "$root/build"
cd "$root/build"
ctest --parallel 2 --output-on-failure --no-tests=error "$@"
