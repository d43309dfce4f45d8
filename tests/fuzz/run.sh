#!/usr/bin/env bash
# Fuzzes each parser under ASan and UBSan: tests/fuzz/run.sh [SECONDS_EACH [NAME...]]
# Corpora, and any input that fails, stay in build-fuzz/.
set -euo pipefail
cd "$(dirname "$0")/../.."
seconds=${1:-60}
names=("${@:2}")
((${#names[@]})) || names=(forms registration settings names)

for name in "${names[@]}"; do
    work=build-fuzz/$name
    mkdir -p "$work/corpus"
    cp demo/*.ini "$work/corpus"
    clang -g -O1 -std=gnu11 -D_GNU_SOURCE -I. -fsanitize=fuzzer,address,undefined \
        -fno-sanitize-recover=all -o "$work/fuzz" "tests/fuzz/fuzz_$name.c" config/*.c \
        base/{bytes,error}.c preload/program/symbols/names.c -linih -lm
    echo "== $name"
    "$work/fuzz" -max_total_time="$seconds" -timeout=10 -dict=tests/fuzz/words.dict -verbosity=0 \
        -print_funcs=0 -print_final_stats=1 -artifact_prefix="$work/" "$work/corpus"
done
