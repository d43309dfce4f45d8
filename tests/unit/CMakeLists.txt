pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)

# Each MODULE/test_NAME.c is one cmocka program, linked with tlc_MODULE.
file(GLOB sources CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} */test_*.c)
foreach(source ${sources})
  get_filename_component(module ${source} DIRECTORY)
  get_filename_component(name ${source} NAME_WE)
  string(REPLACE "test_" "unit_${module}_" target ${name})
  add_executable(${target} ${source})
  target_link_libraries(${target} PRIVATE tlc_${module} PkgConfig::CMOCKA)
  add_test(NAME ${target} COMMAND ${target} WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/${module})
  set_tests_properties(${target} PROPERTIES LABELS unit TIMEOUT 300)
endforeach()

add_subdirectory(config)
add_subdirectory(program)
