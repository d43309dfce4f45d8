include(GNUInstallDirs)
pkg_check_modules(JANSSON REQUIRED IMPORTED_TARGET jansson)

file(GLOB sources CONFIGURE_DEPENDS *.c)
add_executable(tlc ${sources})
set_target_properties(tlc PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_compile_definitions(tlc PRIVATE TLC_LIBRARY_FOLDER="${CMAKE_INSTALL_LIBDIR}")
target_link_libraries(tlc PRIVATE tlc_codec tlc_config tlc_policy tlc_store PkgConfig::JANSSON)
