# shellcheck shell=bash
# The set-up that demo/run.sh, .ci/run and the scripts in tests/ share. Source it.

root=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)

# packages_up_to GROUP: that group of packages.txt, and the groups above it.
packages_up_to() {
    awk -v last="[$1]" '
        /^\[/ { if (seen) exit; seen = ($1 == last); next }
        NF && !/^#/ { print $1 }' "$root/packages.txt"
}

as_root() {
    if ((EUID == 0)); then "$@"; else sudo "$@"; fi
}

# install_packages GROUP: installs those that are missing, and says so.
install_packages() {
    if ! command -v dpkg-query >/dev/null; then
        echo "This is not Debian: install the equivalents of packages.txt yourself." >&2
        return
    fi
    local package missing=()
    for package in $(packages_up_to "$1"); do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed* ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    if ((EUID != 0)) && ! command -v sudo >/dev/null; then
        echo "There is no sudo. As root, run: apt-get update && apt-get install ${missing[*]}" >&2
        return 1
    fi
    echo "Installing Debian packages: ${missing[*]}"
    local apt=(as_root env DEBIAN_FRONTEND=noninteractive apt-get -qq -o DPkg::Lock::Timeout=300)
    "${apt[@]}" update || echo "Going on with the package lists that are here." >&2
    quietly "${apt[@]}" install -y --no-install-recommends "${missing[@]}"
}

# quietly COMMAND...: shows its output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1) || {
        printf '%s\n' "$output" >&2
        return 1
    }
}

# configure FOLDER [CMAKE OPTION...]: a folder that is already configured keeps its generator.
configure() {
    local folder=$1 generator=(-G Ninja)
    shift
    [[ -f $folder/CMakeCache.txt ]] && generator=()
    quietly cmake -S "$root" -B "$folder" "${generator[@]}" "$@"
}

# compile FOLDER [TARGET...]
compile() {
    local folder=$1
    shift
    quietly cmake --build "$folder" --parallel "$(nproc)" ${1:+--target} "$@"
}

# For launches on this machine, free of the caller's settings.
let_mpirun_start() {
    unset "${!TLC_@}"
    # Open MPI otherwise refuses to run as root, or with more ranks than cores.
    export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1
    export OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_plm=isolated
}
