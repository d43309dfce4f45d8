# One small program for each scenario. Only named.c links or names the library.
include_directories(${PROJECT_SOURCE_DIR})
add_compile_definitions(_GNU_SOURCE)
add_compile_options(-g)

add_library(solver_model STATIC model.c algebra.c fortran_bridge.c)
set_target_properties(solver_model PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_link_libraries(solver_model PUBLIC MPI::MPI_C m)

# test_solver(NAME SOURCE [LIBRARY...]): the program NAME, as the target solver_NAME.
function(test_solver name source)
  add_executable(solver_${name} ${source})
  set_target_properties(solver_${name} PROPERTIES OUTPUT_NAME ${name})
  target_link_libraries(solver_${name} PRIVATE solver_model ${ARGN})
endfunction()

# test_module(NAME SOURCE [LIBRARY...]): libNAME.so, to be loaded or preloaded.
function(test_module name source)
  add_library(solver_${name} SHARED ${source})
  set_target_properties(solver_${name} PROPERTIES OUTPUT_NAME ${name})
  target_link_libraries(solver_${name} PRIVATE ${ARGN})
endfunction()

foreach(name
    allocating collectives communicators fixed_edge forking hidden_state in_flight journal
    mpi_objects no_collective pipelined_cg places plain rare_reduction reader several_solves
    staged_cg stepper two_rates warm_up wave window)
  test_solver(${name} ${name}.c)
endforeach()
test_solver(handlers handlers.c)
test_solver(lower_bounds lower_bounds.c)
test_solver(stages stages.c)
test_solver(outputs outputs.c)
add_executable(solver_named named.c)
set_target_properties(solver_named PROPERTIES OUTPUT_NAME named)
target_link_libraries(solver_named PRIVATE libtlc solver_model)
test_solver(libc_state libc_state.c Threads::Threads)
test_solver(two_threads two_threads.c Threads::Threads)

test_module(cudart mock_cuda.c)
test_solver(gpu gpu.c solver_cudart)

test_module(framework framework.c)
test_solver(framed framed.c solver_framework)

test_module(call_counter call_counter.c MPI::MPI_C)
test_module(plain_module plain.c solver_model)
add_executable(module_host module_host.c)
target_link_libraries(module_host PRIVATE ${CMAKE_DL_LIBS})

function(typed_solver name c_type mpi_type)
  test_solver(typed_${name} typed.c)
  target_compile_definitions(solver_typed_${name} PRIVATE "SCALAR=${c_type}" MPI_SCALAR=${mpi_type})
endfunction()
typed_solver(f32 float MPI_FLOAT)
typed_solver(c64 "float _Complex" MPI_C_FLOAT_COMPLEX)
typed_solver(c128 "double _Complex" MPI_C_DOUBLE_COMPLEX)

foreach(name allocating places)
  test_solver(${name}_no_pie ${name}.c)
  target_compile_options(solver_${name}_no_pie PRIVATE -fno-pie)
  target_link_options(solver_${name}_no_pie PRIVATE -no-pie)
  set_target_properties(solver_${name}_no_pie PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
endforeach()

find_package(OpenMP COMPONENTS C)
if(OpenMP_C_FOUND)
  test_solver(openmp openmp.c OpenMP::OpenMP_C)
endif()

if(CMAKE_CXX_COMPILER)
  test_solver(containers containers.cpp)
  test_solver(streams streams.cpp)
  test_module(containers_module containers.cpp solver_model)
  test_module(throwing throwing.cpp)
endif()

if(TLC_FORTRAN_BINDINGS)
  add_library(solver_fortran_model STATIC fortran_model.f90)
  target_include_directories(solver_fortran_model PUBLIC ${CMAKE_CURRENT_BINARY_DIR})
endif()
if(module IN_LIST TLC_FORTRAN_BINDINGS)
  test_solver(units units.f90 solver_fortran_model MPI::MPI_Fortran)
endif()
foreach(binding ${TLC_FORTRAN_BINDINGS})
  test_solver(fortran_${binding} fortran.F90 solver_fortran_model MPI::MPI_Fortran)
  target_compile_definitions(solver_fortran_${binding} PRIVATE BINDING_${binding})
  target_compile_options(solver_fortran_${binding} PRIVATE -Wno-unused-parameter)
  set_target_properties(solver_fortran_${binding} PROPERTIES Fortran_MODULE_DIRECTORY ${binding})
endforeach()

include(Clang.cmake)
include(Petsc.cmake)

# Debian builds hypre for Open MPI.
find_library(TLC_HYPRE_LIBRARY HYPRE)
if(TLC_HYPRE_HEADERS AND TLC_HYPRE_LIBRARY AND NOT MPI_C_LIBRARIES MATCHES "libmpich")
  test_solver(hypre hypre.c ${TLC_HYPRE_LIBRARY})
  target_include_directories(solver_hypre SYSTEM PRIVATE ${TLC_HYPRE_HEADERS})
endif()
