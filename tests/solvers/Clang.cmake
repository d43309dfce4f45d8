# Some solvers once more as NAME_clang. A CMake project has one C compiler, hence the commands.
find_program(TLC_CLANG clang)
if(NOT TLC_CLANG OR CMAKE_CROSSCOMPILING)
  return()
endif()

function(clang_solver name)
  set(sources ${name}.c model.c algebra.c)
  list(TRANSFORM sources PREPEND ${CMAKE_CURRENT_SOURCE_DIR}/)
  list(TRANSFORM MPI_C_INCLUDE_DIRS PREPEND -I OUTPUT_VARIABLE includes)
  add_custom_command(OUTPUT ${name}_clang
    COMMAND ${TLC_CLANG} -O2 -g -D_GNU_SOURCE ${ARGN} -I${PROJECT_SOURCE_DIR} ${includes}
            ${sources} ${MPI_C_LIBRARIES} -lm -o ${name}_clang
    DEPENDS ${sources} model.h VERBATIM)
  add_custom_target(solver_${name}_clang ALL DEPENDS ${name}_clang)
endfunction()

clang_solver(allocating)
clang_solver(places)
clang_solver(staged_cg)

# Clang's OpenMP run-time is a package of its own.
execute_process(COMMAND ${TLC_CLANG} -fopenmp -shared -x c /dev/null -o openmp_probe.so
  WORKING_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR} RESULT_VARIABLE no_openmp ERROR_QUIET)
if(NOT no_openmp)
  clang_solver(openmp -fopenmp)
endif()
