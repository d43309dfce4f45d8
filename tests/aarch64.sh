#!/usr/bin/env bash
# Cross-compiles for aarch64, and runs unit tests and resumes under qemu-user: tests/aarch64.sh [ROOT]
# Debian's arm64 packages are unpacked into the folder ROOT, and never installed on this machine.
set -euo pipefail
# shellcheck source=demo/setup.sh
source "$(dirname "$0")/../demo/setup.sh"
build=$root/build-aarch64
sysroot=$(realpath -m "${1:-$build/root}")
libraries=$sysroot/usr/lib/aarch64-linux-gnu

install_packages aarch64
if [[ ! -d $libraries ]]; then
    mkdir -p "$(dirname "$sysroot")"
    # shellcheck source=/dev/null
    quietly mmdebstrap --variant=extract --arch=arm64 \
        --include="$(packages_up_to build | grep -e -dev$ | paste -sd,),libc6-dev,libcmocka-dev" \
        "$(source /etc/os-release && echo "$VERSION_CODENAME")" "$sysroot"
fi
# Links that start with / would lead to this machine's files.
find "$libraries" -type l -lname '/*' -printf '%l\0%p\0' |
    while IFS= read -rd '' target && IFS= read -rd '' link; do
        ln -sfr "$sysroot$target" "$link"
    done

export PKG_CONFIG_SYSROOT_DIR=$sysroot PKG_CONFIG_LIBDIR=$libraries/pkgconfig
configure "$build" -DTLC_WERROR=ON -DTLC_FORTRAN=OFF -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++ \
    -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 -DCMAKE_SYSROOT="$sysroot" \
    -DCMAKE_C_COMPILER=aarch64-linux-gnu-gcc -DCMAKE_FIND_ROOT_PATH_MODE_PROGRAM=NEVER \
    -DCMAKE_CROSSCOMPILING_EMULATOR="qemu-aarch64;-L;$sysroot" \
    -DMPI_SKIP_COMPILER_WRAPPER=ON -DMPI_C_HEADER_DIR="$libraries/openmpi/include" \
    -DMPI_C_LIB_NAMES=mpi -DMPI_mpi_LIBRARY="$libraries/libmpi.so.40"
compile "$build"

# qemu-user puts a program at one low address, unless that is taken. With this in its way, addresses
# are high and random, as on real hardware.
cc -shared -fPIC -x c -o "$build/occupy.so" - <<END
#include <sys/mman.h>
__attribute__((constructor)) static void occupy(void)
{
    mmap((void *)0x5500000000, 1 << 30, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
}
END

# The end-to-end tests launch through this. mpiexec stays native, and starts each rank in qemu.
cat >"$build/mpiexec" <<END
#!/usr/bin/env bash
preload=\${LD_PRELOAD:-}
unset LD_PRELOAD
[[ \$1 == -n ]] || exec mpiexec "\$@"
exec mpiexec -n "\$2" env LD_PRELOAD="$build/occupy.so" \\
    qemu-aarch64 -L "$sysroot" -E LD_PRELOAD="\$preload" "\${@:3}"
END
chmod +x "$build/mpiexec"
echo "$build/mpiexec" >"$build/mpiexec.path"

# The owner's test is left out, because qemu makes up the start time in /proc/self/stat.
ctest --test-dir "$build" -L unit -E unit_store_owner --output-on-failure --no-tests=error
# Fortran is not cross-compiled, so its cases skip.
E2E_BUILD=$build /usr/bin/python3 -B -m pytest -q "$root"/tests/e2e/test_{shapes,demos,lossy}.py
