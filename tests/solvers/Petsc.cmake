# PETSc's own examples, unmodified, from Debian's package. Debian builds PETSc for Open MPI.
pkg_check_modules(PETSC_FOR_EXAMPLES QUIET IMPORTED_TARGET PETSc)
file(GLOB installed /usr/share/petsc/*/share/petsc/examples/src)
find_path(TLC_PETSC_EXAMPLES ksp/ksp/tutorials/ex2.c PATHS ${installed} NO_DEFAULT_PATH)
if(NOT PETSC_FOR_EXAMPLES_FOUND OR NOT TLC_PETSC_EXAMPLES OR MPI_C_LIBRARIES MATCHES "libmpich")
  return()
endif()

function(petsc_example name source)
  add_executable(solver_${name} ${TLC_PETSC_EXAMPLES}/${source})
  set_target_properties(solver_${name} PROPERTIES OUTPUT_NAME ${name} EXPORT_COMPILE_COMMANDS OFF)
  target_compile_options(solver_${name} PRIVATE -w)
  target_link_libraries(solver_${name} PRIVATE PkgConfig::PETSC_FOR_EXAMPLES MPI::MPI_C m)
endfunction()

petsc_example(petsc_ksp_ex2 ksp/ksp/tutorials/ex2.c)
petsc_example(petsc_ksp_ex45 ksp/ksp/tutorials/ex45.c)
petsc_example(petsc_ts_ex13 ts/tutorials/ex13.c)
petsc_example(petsc_snes_ex5 snes/tutorials/ex5.c)
petsc_example(petsc_snes_ex19 snes/tutorials/ex19.c)

if(module IN_LIST TLC_FORTRAN_BINDINGS)
  petsc_example(petsc_ksp_ex2f ksp/ksp/tutorials/ex2f.F90)
  target_link_libraries(solver_petsc_ksp_ex2f PRIVATE MPI::MPI_Fortran)
  target_compile_options(solver_petsc_ksp_ex2f PRIVATE -ffree-line-length-none)
endif()

test_solver(petsc_solves petsc_solves.c PkgConfig::PETSC_FOR_EXAMPLES)
