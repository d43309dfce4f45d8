# What the build needs, and what it can do without.
find_package(PkgConfig)
find_package(Threads REQUIRED)

# Choose the MPI with -DMPI_C_COMPILER=mpicc.mpich, or -DMPI_EXECUTABLE_SUFFIX=.mpich for all languages.
find_package(MPI COMPONENTS C)

set(missing)
if(NOT PKG_CONFIG_FOUND)
  list(APPEND missing pkg-config)
endif()
if(NOT MPI_C_FOUND)
  list(APPEND missing libopenmpi-dev)
endif()

# need(NAME DEBIAN_PACKAGE MODULE...): makes PkgConfig::NAME, or notes what to install.
macro(need name package)
  if(PKG_CONFIG_FOUND)
    pkg_check_modules(${name} QUIET IMPORTED_TARGET ${ARGN})
  endif()
  if(NOT ${name}_FOUND)
    list(APPEND missing ${package})
  endif()
endmacro()

need(ZSTD libzstd-dev libzstd)
need(ZLIB zlib1g-dev zlib)
need(XXHASH libxxhash-dev libxxhash)
need(INIH libinih-dev inih)
need(JANSSON libjansson-dev jansson)

if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|aarch64)$" AND CMAKE_SIZEOF_VOID_P EQUAL 8)
  set(TLC_CAN_RESUME ON)
  need(DW libdw-dev libdw libelf)
  # Headers only: the library is loaded privately, because it exports _Unwind_* symbols.
  need(UNWIND libunwind-dev libunwind)
  list(REMOVE_ITEM UNWIND_LIBRARY_DIRS ${CMAKE_C_IMPLICIT_LINK_DIRECTORIES})
else()
  message(WARNING "libtlc.so is left out: it can resume programs on x86_64 and aarch64 only, and "
    "this is ${CMAKE_SYSTEM_PROCESSOR}. The tlc command is built, to plan, inspect and compress.")
endif()

if(missing)
  list(JOIN missing " " missing)
  message(FATAL_ERROR "Some libraries were not found. On Debian or Ubuntu:\n"
    "  sudo apt-get install ${missing}\n"
    "Elsewhere, install the same or load their modules, and name their folders in CMAKE_PREFIX_PATH.")
endif()

# Libraries from environment modules must still be found once those are unloaded.
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)

option(TLC_ISAL "Build the Reed-Solomon level, if ISA-L is installed" ON)
if(TLC_ISAL)
  pkg_check_modules(ISAL QUIET IMPORTED_TARGET libisal)
  set(TLC_HAS_ISAL ${ISAL_FOUND})
endif()

if(TLC_TESTS)
  pkg_check_modules(CMOCKA QUIET IMPORTED_TARGET cmocka)
  # Debian's Python comes first, since it is the one that has Debian's pytest.
  find_program(TLC_PYTHON python3 HINTS /usr/bin)
  if(CMOCKA_FOUND AND TLC_PYTHON)
    set(TLC_CAN_TEST ON)
  endif()
endif()

add_feature_info(libtlc.so TLC_CAN_RESUME "for programs built with ${MPI_C_COMPILER}")
add_feature_info(ISA-L TLC_HAS_ISAL "for the storage level rs (libisal-dev)")
add_feature_info(tests TLC_CAN_TEST "which tests/run.sh builds and runs")

# Headers only, and optional; -DTLC_HYPRE_HEADERS=OFF does without. PETSc's adapter needs none.
find_path(TLC_HYPRE_HEADERS _hypre_parcsr_ls.h PATH_SUFFIXES hypre)
add_feature_info(hypre TLC_HYPRE_HEADERS "for lossy checkpoints of its solvers (libhypre-dev)")
