add_subdirectory(program)

file(GLOB sources CONFIGURE_DEPENDS memory/*.c)
list(FILTER sources EXCLUDE REGEX "/(heap|mappings)\\.c$")
tlc_module(memory SOURCES ${sources} USES tlc_program tlc_codec)

file(GLOB sources CONFIGURE_DEPENDS *.c api/*.c outside/*.c resume/*.c solvers/*.c survey/*.c vectors/*.c)
if(NOT TLC_HYPRE_HEADERS)
  list(FILTER sources EXCLUDE REGEX "/solvers/hypre\\.c$")
endif()
tlc_module(preload SOURCES ${sources} memory/heap.c memory/mappings.c
  USES tlc_memory tlc_mpiwrap tlc_store tlc_config tlc_policy)
if(TLC_HYPRE_HEADERS)
  target_include_directories(tlc_preload SYSTEM PRIVATE ${TLC_HYPRE_HEADERS})
endif()

# Nothing refers to an interposed function, so these modules go in whole.
add_library(libtlc SHARED $<TARGET_OBJECTS:tlc_preload> $<TARGET_OBJECTS:tlc_mpiwrap> $<TARGET_OBJECTS:tlc_program>)
target_link_libraries(libtlc PRIVATE tlc_preload)
target_link_options(libtlc PRIVATE -Wl,--no-undefined -Wl,-z,now -Wl,--as-needed
  -Wl,--exclude-libs,ALL -Wl,--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
set_target_properties(libtlc PROPERTIES OUTPUT_NAME tlc LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}
  BUILD_RPATH "${UNWIND_LIBRARY_DIRS}" INSTALL_RPATH "${UNWIND_LIBRARY_DIRS}")
target_include_directories(libtlc INTERFACE $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/api>)
