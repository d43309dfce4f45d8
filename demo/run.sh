#!/usr/bin/env bash
# Kills a solver half way, launches it again, and checks the answer.
set -euo pipefail
# shellcheck source=demo/setup.sh
source "$(dirname "$0")/setup.sh"
export LC_ALL=C

method=${1:-cg}
case $method in
jacobi) size=40 ;;
sor) size=48 ;;
gmres) size=64 ;;
cg) size=96 ;;
*)
    echo "usage: $0 [jacobi|sor|cg|gmres]" >&2
    exit 2
    ;;
esac
tolerance=1e-7

install_packages build
echo "Building in $root/build-demo"
configure "$root/build-demo" -DTLC_TESTS=OFF
compile "$root/build-demo"

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
cp "$root/demo/$method.ini" tlc.ini
# The loader splits LD_PRELOAD at spaces, which the checkout's path may have.
ln -s "$root/build-demo/libtlc.so" libtlc.so
let_mpirun_start

# launch NAME [VARIABLE=VALUE...]: the solver's output goes to NAME.out and NAME.err.
launch() {
    local name=$1
    shift
    timeout --foreground 600 env "$@" mpirun -n 2 "$root/build-demo/demo/$method" --size "$size" \
        --tolerance "$tolerance" --progress >"$name.out" 2>"$name.err" </dev/null
}

result() { awk -v name="$2" '$1 == name { print $2 }' "$1.out"; }
iterations_done() { grep -c '^iteration ' "$1.out"; }
last_checkpoint() { sed -En "/\"checkpoint\"/s/.*\"$1\": ?([0-9]+).*/\1/p" tlc.ckpt/events.jsonl | tail -n 1; }

give_up() {
    cat "$1.err" >&2
    echo "The demo failed: $2." >&2
    exit 1
}

printf '\n1. %s on a %d^3 Poisson problem, 2 ranks, undisturbed and without libtlc\n' "$method" "$size"
launch plain || give_up plain "the solver does not run"
whole=$(result plain iterations)
printf '   %d iterations, true residual %.2e\n' "$whole" "$(result plain true_residual)"

every=$((whole / 4))
protect=("LD_PRELOAD=$work/libtlc.so" "TLC_INTERVAL=${every}it")
echo "2. The same program under LD_PRELOAD=libtlc.so, with a SIGKILL half way"
if launch killed "${protect[@]}" "TLC_FAIL=$((2 * every + 6))it"; then
    give_up killed "the solver was not killed"
fi
stored=$(last_checkpoint stored_bytes) || true
[[ $stored ]] || give_up killed "no checkpoint was written"
vector=$((8 * size ** 3))
echo "   killed after $(iterations_done killed) iterations"
echo "   its checkpoint has $stored bytes; x alone has $vector, $((vector / stored)) times as many"

echo "3. Launched again"
launch resumed "${protect[@]}" || give_up resumed "the relaunch did not finish"
grep '^tlc: resumed' resumed.err | sed 's/^/   /' || give_up resumed "it did not resume"
residual=$(result resumed true_residual)
printf '   %d more iterations, true residual %.2e\n' "$(iterations_done resumed)" "$residual"

(($(iterations_done resumed) < whole)) || give_up resumed "no work was saved"
awk -v r="$residual" -v t="$tolerance" 'BEGIN { exit !(r ~ /^[0-9]/ && r + 0 <= t + 0) }' ||
    give_up resumed "the true residual is above the tolerance"
printf '\nThe answer is right: |b - Ax| / |b| meets the tolerance of %s.\n' "$tolerance"
