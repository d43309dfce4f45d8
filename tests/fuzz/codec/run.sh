#!/usr/bin/env bash
# Fuzzes the codec under ASan and UBSan: tests/fuzz/codec/run.sh [SECONDS]
# The corpus and any failing input stay in build-fuzz/codec/tests/fuzz/codec.
set -euo pipefail
cd "$(dirname "$0")/../../.."

cmake -S . -B build-fuzz/codec -G Ninja -DTLC_SANITIZE=ON -DTLC_FUZZ=ON -DCMAKE_C_COMPILER=clang \
    -DCMAKE_C_FLAGS=-fsanitize=fuzzer-no-link >/dev/null
cmake --build build-fuzz/codec --parallel 2 --target fuzz_codec fuzz_codec_seeds
cd build-fuzz/codec/tests/fuzz/codec
mkdir -p corpus
(cd corpus && ../fuzz_codec_seeds)
# No input decodes to more than 1 MiB, so no allocation may be far larger.
exec ./fuzz_codec corpus -max_total_time="${1:-60}" -max_len=65536 -timeout=10 -malloc_limit_mb=24
