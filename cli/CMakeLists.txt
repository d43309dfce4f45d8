file(GLOB sources CONFIGURE_DEPENDS *.c)
add_executable(tlc ${sources})
set_target_properties(tlc PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_link_libraries(tlc PRIVATE tlc_codec)
