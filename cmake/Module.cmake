# tlc_module(NAME SOURCES file... [USES library...]): one folder's code, as the static library tlc_NAME.
function(tlc_module name)
  cmake_parse_arguments(ARG "" "" "SOURCES;USES" ${ARGN})
  add_library(tlc_${name} STATIC ${ARG_SOURCES})
  set_target_properties(tlc_${name} PROPERTIES POSITION_INDEPENDENT_CODE ON C_VISIBILITY_PRESET hidden)
  target_include_directories(tlc_${name} PUBLIC ${PROJECT_SOURCE_DIR})
  target_compile_definitions(tlc_${name} PUBLIC _GNU_SOURCE TLC_VERSION="${PROJECT_VERSION}")
  target_link_libraries(tlc_${name} PUBLIC ${ARG_USES})
endfunction()
