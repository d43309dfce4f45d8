# Plain MPI programs: only those at the end link or name the library.
set(shared_sources main.c grid.c market.c matrix.c options.c problem.c)

add_library(demo_shared OBJECT ${shared_sources})
target_include_directories(demo_shared PUBLIC ${PROJECT_SOURCE_DIR})
# Registrations name functions, whatever the build type.
target_compile_options(demo_shared PUBLIC -g)
target_link_libraries(demo_shared PUBLIC MPI::MPI_C m)

# The same as a production binary would be, for the tests.
if(TLC_TESTS)
  add_library(demo_shared_stripped OBJECT ${shared_sources})
  target_include_directories(demo_shared_stripped PUBLIC ${PROJECT_SOURCE_DIR})
  target_compile_options(demo_shared_stripped PUBLIC -O3 -g0)
  target_link_options(demo_shared_stripped PUBLIC -s)
  target_link_libraries(demo_shared_stripped PUBLIC MPI::MPI_C m)
  set_target_properties(demo_shared_stripped PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
endif()

foreach(method jacobi sor cg gmres)
  add_executable(${method} ${method}.c)
  target_link_libraries(${method} PRIVATE demo_shared)
  if(TLC_TESTS)
    add_executable(${method}_stripped ${method}.c)
    target_link_libraries(${method}_stripped PRIVATE demo_shared_stripped)
    set_target_properties(${method}_stripped PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
  endif()
endforeach()

if(CMAKE_CXX_COMPILER)
  add_executable(bicgstab bicgstab.cpp)
  target_link_libraries(bicgstab PRIVATE demo_shared)
endif()

if(f08 IN_LIST TLC_FORTRAN_BINDINGS)
  add_executable(red_black red_black.f90)
  target_link_libraries(red_black PRIVATE MPI::MPI_Fortran)
endif()

# The examples of tlc.h. The library must precede MPI on the link line.
if(TARGET libtlc AND NOT TLC_SANITIZE)
  add_executable(protected_cg protected_cg.c)
  target_link_libraries(protected_cg PRIVATE libtlc demo_shared)
  if(f08 IN_LIST TLC_FORTRAN_BINDINGS)
    add_executable(protected_heat protected_heat.f90 ${PROJECT_SOURCE_DIR}/preload/api/tlc.f90)
    target_link_libraries(protected_heat PRIVATE libtlc MPI::MPI_Fortran)
  endif()
endif()
