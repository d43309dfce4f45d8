cmake_minimum_required(VERSION 3.18)
project(libtlc VERSION 0.1.0 LANGUAGES C
  DESCRIPTION "Checkpoints and resumes unmodified MPI solvers")

set(CMAKE_C_STANDARD 11)
set(CMAKE_C_STANDARD_REQUIRED ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE RelWithDebInfo CACHE STRING "Build type" FORCE)
endif()

option(TLC_WERROR "Treat compiler warnings as errors" OFF)
option(TLC_SANITIZE "Build with ASan and UBSan, for the unit tests" OFF)
option(TLC_TESTS "Build the tests, if cmocka and Python are installed" ON)

add_compile_options(-Wall -Wextra $<$<BOOL:${TLC_WERROR}>:-Werror>)
if(TLC_SANITIZE)
  add_compile_options(-fsanitize=address,undefined -fno-sanitize-recover=all)
  add_link_options(-fsanitize=address,undefined)
endif()

include(FeatureSummary)
include(GNUInstallDirs)
include(cmake/Dependencies.cmake)
include(cmake/Languages.cmake)
include(cmake/Module.cmake)

foreach(folder base codec policy config mpiwrap store)
  add_subdirectory(${folder})
endforeach()
if(TLC_CAN_RESUME)
  add_subdirectory(preload)
endif()
foreach(folder cli demo packaging)
  add_subdirectory(${folder})
endforeach()

if(TLC_CAN_TEST)
  enable_testing()
  add_subdirectory(tests)
endif()

feature_summary(WHAT ENABLED_FEATURES DESCRIPTION "libtlc ${PROJECT_VERSION} is built with:")
feature_summary(WHAT DISABLED_FEATURES DESCRIPTION "Left out:" QUIET_ON_EMPTY)
