#!/usr/bin/env bash
# Builds and runs every benchmark, and draws the figures: tests/bench/run.sh [--quick]
set -euo pipefail
# shellcheck source=demo/setup.sh
source "$(dirname "$0")/../../demo/setup.sh"

quick=() codec_options=() petsc_options=()
if [[ $* == --quick ]]; then
    quick=(--quick) codec_options=(--bound rel:1e-4 reference) petsc_options=(--size 32 --method cg)
elif (($#)); then
    echo "Usage: $0 [--quick]" >&2
    exit 2
fi

install_packages bench
echo "Building in $root/build"
configure "$root/build" -DTLC_TESTS=ON
compile "$root/build"
let_mpirun_start

printf '\n# The codec (docs/codec.md)\n\n'
"$root/build/bench/bench_codec" "${codec_options[@]}"
printf '\n# The idle cost (docs/idle-cost.md)\n\n'
/usr/bin/python3 -B "$root/tests/bench/idle/run.py" "${quick[@]}"
printf '\n# PETSc (docs/petsc-hypre.md)\n\n'
/usr/bin/python3 -B "$root/tests/bench/ex45.py" "${petsc_options[@]}"
printf '\n# Solves under failures (docs/performance.md)\n\n'
/usr/bin/python3 -B "$root/tests/bench/paper/run.py" "${quick[@]}"
