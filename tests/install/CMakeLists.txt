# A user's project, which test_install.py builds against an installed libtlc.
cmake_minimum_required(VERSION 3.18)
project(solver C)
find_package(tlc 0.1 REQUIRED)
add_executable(solver solver.c)
target_compile_definitions(solver PRIVATE OWN_STATE)
target_link_libraries(solver PRIVATE tlc::tlc)
