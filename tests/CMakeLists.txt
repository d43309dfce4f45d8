add_subdirectory(unit)
add_subdirectory(fuzz)
add_subdirectory(store)

# A sanitized library cannot be preloaded into plain programs.
if(TLC_CAN_RESUME AND NOT TLC_SANITIZE)
  add_subdirectory(solvers)
  add_subdirectory(e2e)
  add_subdirectory(bench)
  # The tests build it for themselves. Compiling it here holds it to the warnings and the linter.
  add_library(users_solver OBJECT install/solver.c)
  target_link_libraries(users_solver PRIVATE MPI::MPI_C)
endif()
