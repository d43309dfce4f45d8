file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
tlc_module(program SOURCES ${sources}
  USES tlc_base tlc_config PkgConfig::DW PkgConfig::ZLIB Threads::Threads ${CMAKE_DL_LIBS})
target_include_directories(tlc_program SYSTEM PRIVATE ${UNWIND_INCLUDE_DIRS})
