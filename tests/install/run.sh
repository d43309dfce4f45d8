#!/usr/bin/env bash
# The main job as a user meets it, outside the checkout: from a clone of what is committed, and then
# from a .deb. The package libtlc is installed on this machine, and removed again.
set -euo pipefail
# shellcheck source=demo/setup.sh
source "$(dirname "$0")/../../demo/setup.sh"

install_packages ci
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
echo "[safe]"$'\n'"directory = *" >gitconfig # the checkout may be another user's
GIT_CONFIG_GLOBAL=$work/gitconfig git clone --quiet "file://$root" clone
clone/demo/run.sh

printf '\nThe same from a .deb, with a solver of our own\n'
quietly cpack --config clone/build-demo/CPackConfig.cmake
cp clone/tests/install/solver.c .
rm -rf clone
trap 'rm -rf "$work"; quietly as_root dpkg --purge libtlc' EXIT
quietly as_root dpkg --install libtlc_*.deb

let_mpirun_start
launch() { timeout --foreground 60 "$@" </dev/null; }

# check NAME [VARIABLE=VALUE...]: kills the solver, and holds its relaunch against a plain run.
check() {
    local command=(mpirun -n 2 "./$1")
    shift
    if launch env "$@" TLC_WRITE=blocking TLC_INTERVAL=100it TLC_FAIL=250it "${command[@]}" \
        >killed.out 2>&1; then
        echo "${command[*]} was not killed" >&2
        return 1
    fi
    launch env "$@" "${command[@]}" >resumed.out
    diff <(tail -n 150 whole.out) <(tail -n 150 resumed.out)
    (($(wc -l <resumed.out) < 220)) || { echo "${command[*]} skipped no work" >&2 && return 1; }
}

mpicc -O2 -o plain solver.c
launch mpirun -n 2 ./plain >whole.out
check plain LD_PRELOAD=libtlc.so
read -ra flags <<<"$(pkg-config --cflags --libs tlc)"
mpicc -O2 -DOWN_STATE -o linked solver.c "${flags[@]}"
check linked
launch tlc run --interval 100it --fail 250it -- mpirun -n 2 ./plain >run.out 2>run.err
grep '^tlc: resumed' run.err
diff <(tail -n 150 whole.out) <(tail -n 150 run.out)
echo "All three resumed runs print what the plain one does."
