# C++ and Fortran serve only demo and test solvers, which are left out if a compiler is missing.
include(CheckLanguage)

# A compiler that was missing last time may have been installed since.
foreach(language CXX Fortran)
  if(NOT CMAKE_${language}_COMPILER)
    unset(CMAKE_${language}_COMPILER CACHE)
  endif()
endforeach()

check_language(CXX)
if(CMAKE_CXX_COMPILER)
  enable_language(CXX)
  set(CMAKE_CXX_STANDARD 17)
  add_compile_definitions(
    $<$<COMPILE_LANGUAGE:CXX>:OMPI_SKIP_MPICXX> $<$<COMPILE_LANGUAGE:CXX>:MPICH_SKIP_MPICXX>)
endif()

# TLC_FORTRAN_BINDINGS lists those of `header` (mpif.h), `module` and `f08` that can be built.
option(TLC_FORTRAN "Build the Fortran solvers, if there is a compiler" ON)
if(TLC_FORTRAN AND NOT TLC_SANITIZE)
  check_language(Fortran)
endif()
if(TLC_FORTRAN AND CMAKE_Fortran_COMPILER)
  enable_language(Fortran)
  # The wrapper of the same MPI as C's.
  string(REGEX REPLACE "mpicc([^/]*)$" "mpif90\\1" fortran_wrapper "${MPI_C_COMPILER}")
  if(NOT MPI_Fortran_COMPILER AND EXISTS "${fortran_wrapper}")
    set(MPI_Fortran_COMPILER ${fortran_wrapper} CACHE FILEPATH "MPI compiler for Fortran")
  endif()
  find_package(MPI COMPONENTS Fortran)
  if(MPI_Fortran_FOUND AND MPI_Fortran_HAVE_F77_HEADER)
    list(APPEND TLC_FORTRAN_BINDINGS header)
  endif()
  if(MPI_Fortran_FOUND AND MPI_Fortran_HAVE_F90_MODULE)
    list(APPEND TLC_FORTRAN_BINDINGS module)
  endif()
  if(MPI_Fortran_FOUND AND MPI_Fortran_HAVE_F08_MODULE)
    list(APPEND TLC_FORTRAN_BINDINGS f08)
  endif()
endif()

add_feature_info("C++" CMAKE_CXX_COMPILER "for the demos and tests in C++; libtlc needs none")
add_feature_info("Fortran" TLC_FORTRAN_BINDINGS "for the demos and tests in Fortran; libtlc needs none")
