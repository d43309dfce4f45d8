find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)

# Choose the MPI with -DMPI_C_COMPILER=mpicc.mpich, or -DMPI_EXECUTABLE_SUFFIX=.mpich for all languages.
find_package(MPI REQUIRED COMPONENTS C)

pkg_check_modules(ZSTD REQUIRED IMPORTED_TARGET libzstd)
pkg_check_modules(ZLIB REQUIRED IMPORTED_TARGET zlib)
pkg_check_modules(XXHASH REQUIRED IMPORTED_TARGET libxxhash)
pkg_check_modules(INIH REQUIRED IMPORTED_TARGET inih)
pkg_check_modules(DW REQUIRED IMPORTED_TARGET libdw libelf)
# Headers only: the library is loaded privately, because it exports _Unwind_* symbols.
pkg_check_modules(UNWIND REQUIRED libunwind)
